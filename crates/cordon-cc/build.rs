//! Embeds `runtime/` in the binary, and gives `cordon-cxx` its usual name in the build directory.

use std::fmt::Write;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::path::{Path, PathBuf};
use std::{env, fs, io};

fn main() -> io::Result<()> {
    let out = PathBuf::from(env::var_os("OUT_DIR").expect("cargo sets OUT_DIR"));
    println!("cargo::rerun-if-changed=runtime");

    let mut files = Vec::new();
    collect_sources(Path::new("runtime"), &mut files)?;
    files.sort();

    let mut hasher = DefaultHasher::new();
    let mut table = String::from("const FILES: &[(&str, &[u8])] = &[\n");
    for path in &files {
        let name = path.strip_prefix("runtime").unwrap_or(path);
        (name, fs::read(path)?).hash(&mut hasher);
        let _ = writeln!(table, "    ({name:?}, include_bytes!({:?})),", fs::canonicalize(path)?);
    }
    let _ = writeln!(table, "];\nconst FINGERPRINT: &str = \"{:016x}\";", hasher.finish());
    fs::write(out.join("embedded.rs"), table)?;

    // OUT_DIR is PROFILE/build/PACKAGE/out. The link is a convenience, so failing to make it is no error.
    if let Some(programs) = out.ancestors().nth(3) {
        let _ = std::os::unix::fs::symlink("cordon-cxx", programs.join("cordon-c++"));
    }
    Ok(())
}

fn collect_sources(folder: &Path, files: &mut Vec<PathBuf>) -> io::Result<()> {
    for entry in fs::read_dir(folder)? {
        let path = entry?.path();
        if path.is_dir() {
            if !path.ends_with("tests") {
                collect_sources(&path, files)?;
            }
        } else if path.extension().is_some_and(|extension| extension != "md") {
            files.push(path);
        }
    }
    Ok(())
}
