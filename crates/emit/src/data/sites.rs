//! The table of sites: one string of bytes, with offsets in place of pointers, so that it needs no relocation.
//!
//! A record is `{ u32 line; u16 column; u8 fault; u8 action; u32 size; i32 file; i32 text; u32 offset; i32 next; }`.
//! `file` and `text` are the distances from the record to strings, which follow all the records, and `next` is that to
//! another record. Each is 0 for none.

use std::borrow::Cow;

use cordon_ir::SiteId;
use rustc_hash::FxHashMap;

use crate::literal::quoted;
use crate::names::Kind;
use crate::printer::Printer;

const RECORD_SIZE: usize = 28;
/// Keeps the lines of the output to a length that editors bear.
const BYTES_PER_LINE: usize = 40 * RECORD_SIZE;

impl<'m> Printer<'m> {
    pub fn site_address(&mut self, site: SiteId) {
        let offset = self.sites.insert_full(site).0 * RECORD_SIZE;
        self.out.display(format_args!("(void*)({}+{offset})", self.names.made_up(None, Kind::Sites, 0)));
    }

    pub fn site_table(&mut self) {
        if self.sites.is_empty() {
            return;
        }
        let mut followed = 0;
        while let Some(&site) = self.sites.get_index(followed) {
            self.sites.extend(self.module.site(site).next);
            followed += 1;
        }
        let name = self.names.made_up(None, Kind::Sites, 0);
        self.declarations.move_to_generated();
        self.declarations.display(format_args!("static const char {name}[] __attribute__((aligned(4)))="));
        for line in self.site_bytes().chunks(BYTES_PER_LINE) {
            self.declarations.end_line();
            self.declarations.text(&quoted(line));
        }
        self.declarations.text(";");
    }

    fn site_bytes(&self) -> Vec<u8> {
        let module = self.module;
        let big_endian = module.types.target.big_endian;
        let word = |value: u32| if big_endian { value.to_be_bytes() } else { value.to_le_bytes() };
        let strings_start = self.sites.len() * RECORD_SIZE;
        let (mut records, mut strings) = (Vec::with_capacity(strings_start), Vec::new());
        let mut offsets = FxHashMap::<Cow<'m, [u8]>, usize>::default();
        for &id in &self.sites {
            let (site, start) = (module.site(id), records.len());
            let column = u16::try_from(site.loc.column).unwrap_or(u16::MAX);
            records.extend(word(site.loc.line));
            records.extend(if big_endian { column.to_be_bytes() } else { column.to_le_bytes() });
            records.extend([site.fault as u8, site.action as u8]);
            records.extend(word(site.size));
            let file = (!site.loc.is_generated()).then(|| self.mapped_path(&module.files[site.loc.file].path));
            for string in [file, site.text.map(|text| module.names[text].as_bytes().into())] {
                let distance = string.filter(|_| !self.options.anonymous_sites).map_or(0, |string| {
                    let offset = offsets.entry(string).or_insert_with_key(|string| {
                        strings.extend(string.iter().chain(&[0]));
                        strings.len() - string.len() - 1
                    });
                    strings_start + *offset - start
                });
                records.extend(word(distance as u32));
            }
            records.extend(word(site.offset));
            let next = site.next.and_then(|next| self.sites.get_index_of(&next));
            records.extend(word(next.map_or(0, |next| (next * RECORD_SIZE).wrapping_sub(start) as u32)));
        }
        [records, strings].concat()
    }

    fn mapped_path(&self, path: &'m [u8]) -> Cow<'m, [u8]> {
        let mut latest_first = self.options.prefix_map.iter().rev();
        let mapped = latest_first.find_map(|(old, new)| Some([new, path.strip_prefix(&old[..])?].concat()));
        mapped.map_or(path.into(), Cow::Owned)
    }
}
