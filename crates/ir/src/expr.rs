//! Pure expressions, and the places in memory that statements read and write.

use std::ops::Index;

use cordon_base::{IndexSet, Symbol};
use cranelift_entity::{EntityRef, entity_impl};

use crate::{GlobalId, LabelId, LocalId, SiteId, TypeId};

#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct ExprId(u32);
entity_impl!(ExprId, "expr");

#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct PlaceId(u32);
entity_impl!(PlaceId, "place");

/// A value computed from constants, addresses and registers. It reads no memory, so its value changes only when one
/// of its registers is set. It may trap (`x / 0`), so it is evaluated only where a statement uses it.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Expr {
    pub kind: ExprKind,
    /// Never qualified, and never an array or a function.
    pub ty: TypeId,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum ExprKind {
    /// An integer or a pointer, extended to 128 bits as its type's sign says. A null pointer is `Int(0)`.
    Int(i128),
    /// A floating literal as the source spelt it, suffix included.
    Float(Symbol),
    /// The value of a register. A struct or union local can also be passed or returned whole in this way, if its
    /// address is never taken.
    Local(LocalId),
    /// The address of a place, as a pointer to the place's type. An array decays as `&a[0]`.
    AddressOf(PlaceId),
    /// `&&label`.
    LabelAddress(LabelId),
    Unary(UnaryOp, ExprId),
    /// The operands have one type, already promoted, except that a shift's count has its own. They may be vectors.
    Binary(BinaryOp, ExprId, ExprId),
    /// `pointer + index`, in elements. The index has any integer type; `p - n` negates it as a `ptrdiff_t`.
    Offset(ExprId, ExprId),
    /// `pointer - pointer`, in elements.
    Distance(ExprId, ExprId),
    /// Conversion to this expression's type, as by a cast in C.
    Convert(ExprId),
    /// `condition ? then : otherwise`. Only the chosen side is evaluated.
    Select(ExprId, ExprId, ExprId),
    /// A vector from its lanes, or a complex number from its two parts.
    Compose(Box<[ExprId]>),
    /// A builtin of the host that has no effect and reads no memory, such as `__builtin_expect`, `__builtin_constant_p`,
    /// `__builtin_shufflevector` or `__builtin_va_arg_pack`. The name is spelt in full.
    Builtin(Symbol, Box<[ExprId]>),
    /// This expression's type itself, as an argument of a builtin.
    TypeOperand,
    /// The address of a site's record, as a `void *`, for the run-time library.
    Site(SiteId),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum UnaryOp {
    Negate,
    /// `~`, which also conjugates a complex number.
    Complement,
    /// `!`, of any scalar. The result is an `int`.
    Not,
    Real,
    Imaginary,
}

impl UnaryOp {
    pub fn spelling(self) -> &'static str {
        match self {
            UnaryOp::Negate => "-",
            UnaryOp::Complement => "~",
            UnaryOp::Not => "!",
            UnaryOp::Real => "__real__ ",
            UnaryOp::Imaginary => "__imag__ ",
        }
    }
}

/// As in C: signed overflow is undefined unless the module wraps, and a comparison of scalars gives an `int`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum BinaryOp {
    Add,
    Subtract,
    Multiply,
    Divide,
    Remainder,
    ShiftLeft,
    ShiftRight,
    BitAnd,
    BitOr,
    BitXor,
    Equal,
    NotEqual,
    Less,
    LessEqual,
    Greater,
    GreaterEqual,
    /// `&&` and `||`, on scalars of any two types. The right side is evaluated only if it is needed.
    And,
    Or,
}

impl BinaryOp {
    pub fn is_comparison(self) -> bool {
        use BinaryOp::*;
        matches!(self, Equal | NotEqual | Less | LessEqual | Greater | GreaterEqual)
    }

    /// Whether the result is 0 or 1, where the operands are scalars.
    pub fn gives_truth(self) -> bool {
        self.is_comparison() || matches!(self, BinaryOp::And | BinaryOp::Or)
    }

    /// Whether this is arithmetic whose operands can be swapped and regrouped.
    pub fn commutes(self) -> bool {
        use BinaryOp::*;
        matches!(self, Add | Multiply | BitAnd | BitOr | BitXor)
    }

    pub fn spelling(self) -> &'static str {
        match self {
            BinaryOp::Add => "+",
            BinaryOp::Subtract => "-",
            BinaryOp::Multiply => "*",
            BinaryOp::Divide => "/",
            BinaryOp::Remainder => "%",
            BinaryOp::ShiftLeft => "<<",
            BinaryOp::ShiftRight => ">>",
            BinaryOp::BitAnd => "&",
            BinaryOp::BitOr => "|",
            BinaryOp::BitXor => "^",
            BinaryOp::Equal => "==",
            BinaryOp::NotEqual => "!=",
            BinaryOp::Less => "<",
            BinaryOp::LessEqual => "<=",
            BinaryOp::Greater => ">",
            BinaryOp::GreaterEqual => ">=",
            BinaryOp::And => "&&",
            BinaryOp::Or => "||",
        }
    }
}

/// A location in memory. The path is kept as the source wrote it, for the sake of bit-fields, packed members, the
/// host's alias analysis and the bounds of array members.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Place {
    pub kind: PlaceKind,
    /// With its qualifiers, including those of the objects that contain it.
    pub ty: TypeId,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum PlaceKind {
    /// A local that is not a register.
    Local(LocalId),
    /// A variable, a literal or a function.
    Global(GlobalId),
    /// `*pointer`. `p[i]` on a pointer is `Deref(Offset(p, i))`.
    Deref(ExprId),
    /// A record's field, by position. An anonymous member is a step of its own.
    Field(PlaceId, u32),
    /// `a[i]` where the source subscripts an array or a vector directly; also part 0 or 1 of a complex number.
    Index(PlaceId, ExprId),
}

/// Every expression and place of one module. Locals and labels in them belong to whichever function uses them.
#[derive(Clone, Debug, Default)]
pub struct Exprs {
    values: IndexSet<Expr>,
    places: IndexSet<Place>,
}

impl Exprs {
    pub fn value(&mut self, kind: ExprKind, ty: TypeId) -> ExprId {
        ExprId::new(self.values.insert_full(Expr { kind, ty }).0)
    }

    pub fn place(&mut self, kind: PlaceKind, ty: TypeId) -> PlaceId {
        PlaceId::new(self.places.insert_full(Place { kind, ty }).0)
    }

    /// The `Local`, `Global` or `Deref` that a place's path starts from.
    pub fn root(&self, mut place: PlaceId) -> PlaceId {
        while let PlaceKind::Field(outer, _) | PlaceKind::Index(outer, _) = self[place].kind {
            place = outer;
        }
        place
    }

    /// The local that a place is part of, by name.
    pub fn root_local(&self, place: PlaceId) -> Option<LocalId> {
        match self[self.root(place)].kind {
            PlaceKind::Local(local) => Some(local),
            _ => None,
        }
    }

    pub fn as_int(&self, expr: ExprId) -> Option<i128> {
        match self[expr].kind {
            ExprKind::Int(value) => Some(value),
            _ => None,
        }
    }

    /// Whether a scalar is sure to be 0 or 1, by its outermost operator.
    pub fn is_truth(&self, expr: ExprId) -> bool {
        match self[expr].kind {
            ExprKind::Binary(op, ..) => op.gives_truth(),
            ExprKind::Unary(op, _) => op == UnaryOp::Not,
            _ => false,
        }
    }

    pub fn as_local(&self, expr: ExprId) -> Option<LocalId> {
        match self[expr].kind {
            ExprKind::Local(local) => Some(local),
            _ => None,
        }
    }
}

impl Index<ExprId> for Exprs {
    type Output = Expr;

    fn index(&self, id: ExprId) -> &Expr {
        &self.values[id.index()]
    }
}

impl Index<PlaceId> for Exprs {
    type Output = Place;

    fn index(&self, id: PlaceId) -> &Place {
        &self.places[id.index()]
    }
}
