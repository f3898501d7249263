//! The development tasks. They are a library so that the end-to-end tests can run a few seeds of `fuzz`.

pub mod csmith;
pub mod faults;
pub mod fuzz;
mod process;
mod random;
