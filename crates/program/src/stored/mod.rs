//! The form in which an object carries its module. `docs/ir.md` describes it.
//!
//! Users keep their objects and archives, so every release must read every version that one has written. A linker
//! joins sections end to end, so each frame says how long it is.

mod codec;
mod schema;
mod shape;
mod tables;

use std::fmt;

use cordon_ir::Module;

use codec::{Reader, Stored, Writer};

const MAGIC: &[u8; 8] = b"CORDONIR";
const VERSION: u32 = 1;

/// How a module was compiled, as far as the link must repeat it.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Recipe {
    pub source: Box<[u8]>,
    /// The working directory, or nothing if the code cannot depend on it.
    pub directory: Box<[u8]>,
    pub flags: Vec<Box<[u8]>>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Unreadable {
    Version(u32),
    Damaged(String),
}

impl fmt::Display for Unreadable {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Unreadable::Version(found) => {
                write!(formatter, "its format is version {found}, and this Cordon reads only version {VERSION}")
            }
            Unreadable::Damaged(reason) => write!(formatter, "it is damaged ({reason})"),
        }
    }
}

impl std::error::Error for Unreadable {}

type Read<T> = Result<T, Unreadable>;

fn damaged<T>(reason: &str) -> Read<T> {
    Err(Unreadable::Damaged(reason.into()))
}

/// One frame, which holds only what the module's symbols reach.
pub fn write(recipe: &Recipe, module: &Module) -> Vec<u8> {
    let mut writer = Writer::new(module);
    recipe.write(&mut writer);
    tables::write_module(&mut writer);
    let payload = &writer.bytes[..];
    let (length, checksum) = (payload.len() as u64, crc32fast::hash(payload));
    [MAGIC, &VERSION.to_le_bytes()[..], &length.to_le_bytes(), &checksum.to_le_bytes(), payload].concat()
}

/// The payloads of a section's frames, whose versions and checksums are right.
pub fn payloads(mut section: &[u8]) -> Read<Vec<&[u8]>> {
    fn take<const N: usize>(section: &mut &[u8]) -> Read<[u8; N]> {
        let Some((field, rest)) = section.split_first_chunk() else { return damaged("it ends too soon") };
        *section = rest;
        Ok(*field)
    }
    let mut payloads = Vec::new();
    while !section.is_empty() {
        if take(&mut section)? != *MAGIC {
            return damaged("it has no header");
        }
        match u32::from_le_bytes(take(&mut section)?) {
            VERSION => {}
            other => return Err(Unreadable::Version(other)),
        }
        let length = usize::try_from(u64::from_le_bytes(take(&mut section)?)).unwrap_or(usize::MAX);
        let checksum = u32::from_le_bytes(take(&mut section)?);
        let Some(payload) = section.split_off(..length) else { return damaged("it ends too soon") };
        if crc32fast::hash(payload) != checksum {
            return damaged("its checksum is wrong");
        }
        payloads.push(payload);
    }
    Ok(payloads)
}

/// The module has passed the verifier.
pub fn read(payload: &[u8]) -> Read<(Recipe, Module)> {
    let mut reader = Reader::new(payload);
    let recipe = Recipe::read(&mut reader)?;
    let module = tables::read_module(reader)?;
    shape::check(&module)?;
    cordon_ir::verify(&module).map_err(|mut faults| Unreadable::Damaged(faults.swap_remove(0)))?;
    Ok((recipe, module))
}
