//! What more than one guard needs. It knows none of them.

pub mod bodies;
pub mod entry;
pub mod extents;
pub mod kept;
pub mod library;
pub mod pointers;
pub mod signature;
pub mod sizes;
pub mod tables;
pub mod walker;
pub mod zeroing;
