//! Writes names and bounds as C, for messages.

use cordon_ir::*;

use super::checker::Checker;
use super::range::Origin;

/// What lies deeper in a name is left out.
const MAX_DEPTH: u32 = 8;
/// Precedences: a higher one binds tighter.
const LOOSEST: u8 = 0;
const PREFIX: u8 = 11;
const POSTFIX: u8 = 12;

fn precedence(op: BinaryOp) -> u8 {
    use BinaryOp::*;
    match op {
        Or => 1,
        And => 2,
        BitOr => 3,
        BitXor => 4,
        BitAnd => 5,
        Equal | NotEqual => 6,
        Less | LessEqual | Greater | GreaterEqual => 7,
        ShiftLeft | ShiftRight => 8,
        Add | Subtract => 9,
        Multiply | Divide | Remainder => 10,
    }
}

impl Checker<'_> {
    pub fn spell(&self, name: TermId) -> String {
        self.spell_within(name, LOOSEST, MAX_DEPTH)
    }

    pub fn spell_bounds(&self, bounds: Bounds) -> String {
        match bounds {
            Bounds::Unknown => "bounds(unknown)".into(),
            Bounds::Any => "bounds(any)".into(),
            Bounds::Count(count) => format!("count({})", self.spell(count)),
            Bounds::Bytes(count) => format!("byte_count({})", self.spell(count)),
            Bounds::Range { lower, upper, alignment } => {
                let alignment = alignment.map_or(String::new(), |bytes| format!(" rel_align_value({bytes})"));
                format!("bounds({}, {}){alignment}", self.spell(lower), self.spell(upper))
            }
        }
    }

    pub fn spell_origin(&self, origin: Origin) -> String {
        let widened = if origin.widened { ", as widened by the tests before it" } else { "" };
        format!("'{} : {}'{widened}", self.spell(origin.subject), self.spell_bounds(origin.bounds))
    }

    fn spell_within(&self, name: TermId, context: u8, depth: u32) -> String {
        let Some(depth) = depth.checked_sub(1) else { return "...".into() };
        let (own, text) = self.spell_bare(name, &|part, context| self.spell_within(part, context, depth));
        if own < context { format!("({text})") } else { text }
    }

    fn spell_bare(&self, name: TermId, part: &dyn Fn(TermId, u8) -> String) -> (u8, String) {
        let infix = |op: BinaryOp, a, b| {
            (precedence(op), format!("{} {} {}", part(a, precedence(op)), op.spelling(), part(b, precedence(op) + 1)))
        };
        let names = &self.module.names;
        let postfix = match self.kind(name) {
            TermKind::Int(value) => value.to_string(),
            TermKind::Float(spelling) => names[spelling].into(),
            TermKind::This => "this".into(),
            TermKind::Result => "_Return_value".into(),
            TermKind::Parameter(_) | TermKind::Member { .. } => "...".into(),
            TermKind::SizeOf(_) => "sizeof(...)".into(),
            TermKind::Local(local) => self.spell_local(local),
            TermKind::Global(global) => match self.module.globals[global].origin {
                cordon_ir::Origin::String => "\"...\"".into(),
                cordon_ir::Origin::Generated => "{...}".into(),
                _ => names[self.module.globals[global].name].into(),
            },
            TermKind::Deref(pointer) => match self.kind(pointer) {
                TermKind::Offset(base, index) => format!("{}[{}]", part(base, POSTFIX), part(index, LOOSEST)),
                _ => return (PREFIX, format!("*{}", part(pointer, PREFIX))),
            },
            TermKind::Index(array, index) => format!("{}[{}]", part(array, POSTFIX), part(index, LOOSEST)),
            // The one member of what holds a wide pointer is the pointer itself.
            TermKind::Field(cell, _) if self.field_name(name) == Some("__pointer") => {
                return self.spell_bare(cell, part);
            }
            TermKind::Field(..) => self.spell_member(name, part),
            TermKind::AddressOf(place) => match self.kind(place) {
                TermKind::Index(array, index) if self.kind(index) == TermKind::Int(0) => part(array, POSTFIX),
                _ => return (PREFIX, format!("&{}", part(place, PREFIX))),
            },
            TermKind::Unary(op, operand) => return (PREFIX, format!("{}{}", op.spelling(), part(operand, PREFIX))),
            TermKind::Binary(op, a, b) => return infix(op, a, b),
            TermKind::Offset(pointer, step) => match self.kind(step) {
                TermKind::Unary(UnaryOp::Negate, back) => return infix(BinaryOp::Subtract, pointer, back),
                _ => return infix(BinaryOp::Add, pointer, step),
            },
            TermKind::Distance(a, b) => return infix(BinaryOp::Subtract, a, b),
            TermKind::Convert(operand) => part(operand, POSTFIX),
            TermKind::Select(test, a, b) => {
                return (LOOSEST, format!("{} ? {} : {}", part(test, 1), part(a, LOOSEST), part(b, LOOSEST)));
            }
        };
        (POSTFIX, postfix)
    }

    fn field_name(&self, name: TermId) -> Option<&str> {
        let Term { kind: TermKind::Field(_, position), ty } = self.module.types[name] else { return None };
        self.module.types.fields(ty).get(position as usize)?.name.map(|name| &self.module.names[name])
    }

    fn spell_member(&self, name: TermId, part: &dyn Fn(TermId, u8) -> String) -> String {
        let mut record = name;
        while let TermKind::Field(outer, _) = self.kind(record)
            && (record == name || self.field_name(record).is_none())
        {
            record = outer;
        }
        let field = self.field_name(name).unwrap_or("...");
        match self.kind(record) {
            TermKind::Deref(pointer) if !matches!(self.kind(pointer), TermKind::Offset(..)) => {
                format!("{}->{field}", part(pointer, POSTFIX))
            }
            _ => format!("{}.{field}", part(record, POSTFIX)),
        }
    }

    fn spell_local(&self, local: LocalId) -> String {
        let variable = &self.variables[local];
        match (self.body[local].name, variable.definition.map(|id| &self.body[id].kind)) {
            (Some(name), _) => self.module.names[name].into(),
            (_, Some(StmtKind::Call(call))) => format!("{}(...)", self.spell_callee(call.callee)),
            _ if self.is_automatic_end(local) => "__auto".into(),
            _ if variable.assignments > 1 => "(... ? ... : ...)".into(),
            _ => "{...}".into(),
        }
    }

    pub fn spell_callee(&self, callee: Callee) -> &str {
        match callee {
            Callee::Direct(function) => &self.module.names[self.module.globals[function].name],
            Callee::Builtin(name) | Callee::Runtime(name) => &self.module.names[name],
            Callee::Indirect(_) => "(*...)",
        }
    }
}
