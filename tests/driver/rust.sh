# A guarded archive that Rust's `cc` crate builds links into a Rust program.
# needs: cargo
write_program
mkdir src
cat > Cargo.toml <<'END'
[package]
name = "program"
edition = "2021"
[build-dependencies]
cc = "1"
[workspace]
END
cat > build.rs <<'END'
fn main() {
    cc::Build::new().compiler("cordon-cc").file("lib.c").compile("fill");
    let libraries = std::process::Command::new("cordon-cc").arg("-print-cordon-libs").output().unwrap();
    for word in String::from_utf8(libraries.stdout).unwrap().split_whitespace().chain(["-lc"]) {
        println!("cargo:rustc-link-arg={word}");
    }
}
END
cat > src/main.rs <<'END'
extern "C" {
    fn fill(count: i32) -> i32;
}
fn main() {
    let count = 3 + std::env::args().count() as i32;
    println!("{}", std::thread::spawn(move || unsafe { fill(count) }).join().unwrap());
}
END
# Cordon's own build has fetched the crate.
quiet cargo build --quiet --offline --target-dir target
is_guarded target/debug/program
