//! What more than one guard needs. It knows none of them.

pub mod entry;
pub mod signature;
pub mod sizes;
pub mod tables;
