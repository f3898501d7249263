//! Checks, the sites that report their failures, and the record of how each access is kept safe.

use cordon_base::{Loc, Symbol};
use cranelift_entity::entity_impl;

use crate::{ExprId, StmtId};

#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct SiteId(u32);
entity_impl!(SiteId, "site");

/// Stops the program at `site` unless `condition` is true. The last pass turns each into plain statements.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Check {
    pub condition: Condition,
    pub site: SiteId,
    /// The access that it stands before, which counts as proved if the check is.
    pub guarded: Option<StmtId>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Condition {
    /// The scalar is not zero.
    Holds(ExprId),
    /// The `size` bytes at `address` lie in the live object whose handle, never zero, is in the register `object`.
    /// An empty range always passes.
    InObject { address: ExprId, size: ExprId, object: ExprId, settled: Option<Side> },
    /// The `size` bytes at `offset`, a `ptrdiff_t`, lie in the `extent` bytes of a variable or member that the source
    /// names. `object` is the address of the site of its declaration.
    InExtent { offset: ExprId, size: ExprId, extent: ExprId, object: ExprId },
}

/// An end of an object, which a check need not test because the form of its handle or an earlier check settles it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Side {
    Start,
    End,
    /// All that is left to test is that the handle is no detour.
    Both,
}

/// What the run-time library is told about one place in the source.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Site {
    pub loc: Loc,
    /// What a failure here is, unless the run-time library knows better.
    pub fault: Fault,
    pub action: Action,
    /// The size of the access, where it is a constant; otherwise 0.
    pub size: u32,
    /// The rest of the message, or the name of the variable, member or library function concerned.
    pub text: Option<Symbol>,
    /// Where one check stands for several accesses: this one's distance from the start of the range checked, and the
    /// site of the next.
    pub offset: u32,
    pub next: Option<SiteId>,
}

impl Site {
    pub fn new(loc: Loc, fault: Fault, action: Action, text: Option<Symbol>) -> Site {
        Site { loc, fault, action, size: 0, text, offset: 0, next: None }
    }
}

/// The discriminants are part of the run-time library's interface.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Action {
    Other = 0,
    Read = 1,
    Write = 2,
    Call = 3,
    DeclareLocal = 4,
    DeclareGlobal = 5,
    DeclareLiteral = 6,
    DeclareThreadLocal = 7,
    DeclareMember = 8,
}

macro_rules! faults {
    ($($variant:ident = $number:literal $name:literal,)*) => {
        /// The kinds of run-time failure. The discriminants are part of the run-time library's interface.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        pub enum Fault {
            $($variant = $number,)*
        }

        impl Fault {
            pub const ALL: &[Fault] = &[$(Fault::$variant,)*];

            /// The word in a report.
            pub fn name(self) -> &'static str {
                match self {
                    $(Fault::$variant => $name,)*
                }
            }
        }
    };
}

faults! {
    OutOfBounds = 0 "out-of-bounds",
    Null = 1 "null",
    UseAfterFree = 2 "use-after-free",
    InvalidFree = 3 "invalid-free",
    ForgedPointer = 4 "forged-pointer",
    BadCall = 5 "bad-call",
    Format = 6 "format",
    Terminator = 7 "terminator",
    PointerOverflow = 8 "pointer-overflow",
    FailedCheck = 9 "failed-check",
    BadBounds = 10 "bad-bounds",
    BadArithmetic = 11 "bad-arithmetic",
    UnionTag = 12 "union-tag",
    Compartment = 13 "compartment",
    Flow = 14 "flow",
    Policy = 15 "policy",
    Leak = 16 "leak",
}

/// How an access is kept safe. `cordon audit` counts these.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Safety {
    /// It touches no memory, or no guard speaks for it.
    #[default]
    Unguarded,
    /// It is safe on every run, at no cost.
    Proved,
    Checked,
    /// No guard can judge it, for this reason.
    Trusted(Symbol),
}
