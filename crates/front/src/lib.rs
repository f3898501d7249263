//! Gives a syntax tree its meaning: scopes, types and constants, and then lowering to the IR.

pub mod lower;
pub mod tree;
pub mod variable_length;
