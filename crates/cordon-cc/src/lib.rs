//! The programs of Cordon: arguments, the host compiler, objects and reports. No other crate does I/O.

mod args;
mod cache;
mod compile;
mod config;
mod driver;
mod failure;
mod guards;
mod help;
mod host;
mod installation;
mod link;
mod pipeline;
mod render;
mod runtime;
mod scratch;
mod spelling;
mod tool;

use std::ffi::OsString;

/// With the system's allocator, a quarter of the time on a large file goes to allocation.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

/// Which of the host's drivers a program stands in for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Personality {
    C,
    /// Every source goes to the host unguarded; only the link is Cordon's.
    Cxx,
}

/// The whole of `cordon-cc` and `cordon-c++`.
pub fn compiler_main(personality: Personality) -> ! {
    let name = match personality {
        Personality::C => "cordon-cc",
        Personality::Cxx => "cordon-c++",
    };
    installation::complete();
    failure::finish(name, || driver::run(personality, process_arguments()))
}

/// The whole of `cordon`.
pub fn tool_main() -> ! {
    installation::complete();
    failure::finish("cordon", || tool::run(process_arguments()))
}

fn process_arguments() -> Vec<OsString> {
    std::env::args_os().skip(1).collect()
}
