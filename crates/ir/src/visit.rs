//! Walks over the parts of statements, expressions and places.

use cordon_base::recurse;
use cranelift_entity::SecondaryMap;

use crate::*;

/// An expression or a place.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Operand {
    Value(ExprId),
    Place(PlaceId),
}

/// An expression or a place, to be replaced.
pub enum OperandMut<'a> {
    Value(&'a mut ExprId),
    Place(&'a mut PlaceId),
}

/// Lists a statement's operands once, for both shared and exclusive references.
macro_rules! each_operand {
    ($kind:expr, $value:ident, $place:ident, $iter:ident $(, $mutable:tt)?) => {
        match $kind {
            StmtKind::Set(_, value)
            | StmtKind::If { condition: value, .. }
            | StmtKind::Switch { value, .. }
            | StmtKind::ComputedGoto(value)
            | StmtKind::Return(Some(value)) => $value!(value),
            StmtKind::Load(_, place) | StmtKind::Zero(place) => $place!(place),
            StmtKind::Store(place, value) => {
                $place!(place);
                $value!(value);
            }
            StmtKind::Copy { to, from } => {
                $place!(to);
                $place!(from);
            }
            StmtKind::Call(Call { callee, arguments, .. }) => {
                if let Callee::Indirect(value) = callee {
                    $value!(value);
                }
                arguments.$iter().for_each(|value| $value!(value));
            }
            StmtKind::Asm(asm) => {
                let Asm { outputs, inputs, .. } = &$($mutable)? **asm;
                for AsmOperand { value, .. } in outputs.$iter().chain(inputs) {
                    match value {
                        AsmValue::Input(value) => $value!(value),
                        AsmValue::Memory(place) => $place!(place),
                        AsmValue::Output(_) => {}
                    }
                }
            }
            StmtKind::Check(Check { condition, .. }) => match condition {
                Condition::Holds(value) => $value!(value),
                Condition::InExtent { offset, size, extent, object } => {
                    for value in [offset, size, extent, object] {
                        $value!(value);
                    }
                }
                Condition::InObject { address, size, object, .. } => {
                    for value in [address, size, object] {
                        $value!(value);
                    }
                }
            },
            StmtKind::Block(_)
            | StmtKind::Loop { .. }
            | StmtKind::Case(..)
            | StmtKind::Default
            | StmtKind::Label(_)
            | StmtKind::Goto(_)
            | StmtKind::Break
            | StmtKind::Continue
            | StmtKind::Return(None)
            | StmtKind::Pragma(_)
            | StmtKind::Note(_) => {}
        }
    };
}

impl StmtKind {
    /// The expressions and places of this statement itself, not of those inside it.
    pub fn operands(&self, mut visit: impl FnMut(Operand)) {
        macro_rules! value {
            ($it:expr) => {
                visit(Operand::Value(*$it))
            };
        }
        macro_rules! place {
            ($it:expr) => {
                visit(Operand::Place(*$it))
            };
        }
        each_operand!(self, value, place, iter);
    }

    pub fn operands_mut(&mut self, mut visit: impl FnMut(OperandMut<'_>)) {
        macro_rules! value {
            ($it:expr) => {
                visit(OperandMut::Value($it))
            };
        }
        macro_rules! place {
            ($it:expr) => {
                visit(OperandMut::Place($it))
            };
        }
        each_operand!(self, value, place, iter_mut, mut);
    }

    /// The locals that this statement sets by name.
    pub fn results(&self, mut visit: impl FnMut(LocalId)) {
        match self {
            StmtKind::Set(local, _) | StmtKind::Load(local, _) | StmtKind::Call(Call { result: Some(local), .. }) => {
                visit(*local);
            }
            StmtKind::Asm(asm) => {
                for operand in &asm.outputs {
                    if let AsmValue::Output(local) = operand.value {
                        visit(local);
                    }
                }
            }
            _ => {}
        }
    }

    /// The blocks directly inside this statement, in the order of the source.
    #[inline]
    pub fn blocks(&self) -> impl DoubleEndedIterator<Item = BlockId> + use<> {
        let blocks = match *self {
            StmtKind::Block(body) | StmtKind::Switch { body, .. } => [Some(body), None],
            StmtKind::If { then, otherwise, .. } => [Some(then), Some(otherwise)],
            StmtKind::Loop { body, step, .. } => [Some(body), Some(step)],
            _ => [None, None],
        };
        blocks.into_iter().flatten()
    }
}

impl Body {
    /// Every statement within a block, in the order of the source. Each comes before those inside it.
    pub fn statements_in(&self, block: BlockId) -> Vec<StmtId> {
        let mut found = Vec::with_capacity(if block == self.root { self.statements.len() } else { 0 });
        let mut open = vec![self[block].statements.iter()];
        while let Some(rest) = open.last_mut() {
            let Some(&id) = rest.next() else {
                open.pop();
                continue;
            };
            found.push(id);
            self[id].kind.blocks().rev().for_each(|inner| open.push(self[inner].statements.iter()));
        }
        found
    }

    /// Every statement of the function, in the order of the source.
    pub fn walk(&self) -> Vec<StmtId> {
        self.statements_in(self.root)
    }

    /// Every block of the function. Each comes before those inside it.
    pub fn all_blocks(&self) -> Vec<BlockId> {
        let inner = self.walk().into_iter().flat_map(|id| self[id].kind.blocks());
        std::iter::once(self.root).chain(inner).collect()
    }

    /// How many statements set each local by name, of those that `counts`.
    pub fn times_set(&self, counts: impl Fn(&StmtKind) -> bool) -> SecondaryMap<LocalId, u32> {
        let mut times = SecondaryMap::new();
        for kind in self.walk().into_iter().map(|id| &self[id].kind).filter(|kind| counts(kind)) {
            kind.results(|local| times[local] += 1);
        }
        times
    }

    /// Each `Set` that gives a temporary its only value, in the order of the source. It runs before the temporary is
    /// read, which need not be so for a variable.
    pub fn sole_definitions(&self) -> impl Iterator<Item = (StmtId, LocalId, ExprId)> {
        let mut times = self.times_set(|_| true);
        self.parameters.iter().for_each(|&parameter| times[parameter] += 1);
        self.walk().into_iter().filter_map(move |id| match self[id].kind {
            StmtKind::Set(local, value) if times[local] == 1 && self[local].name.is_none() => Some((id, local, value)),
            _ => None,
        })
    }

    /// Drops the statements that are not wanted.
    pub fn retain(&mut self, wanted: impl Fn(StmtId) -> bool) {
        self.blocks.values_mut().for_each(|block| block.statements.retain(|&id| wanted(id)));
    }

    /// Whether a guard has written anything here.
    pub fn is_guarded(&self) -> bool {
        self.statements.values().any(|it| it.scope == Scope::Generated || matches!(it.kind, StmtKind::Check(_)))
    }

    /// Replaces each statement by those that `replace` pushes, which may include itself. Blocks that `replace` makes
    /// are not visited.
    pub fn rewrite(&mut self, mut replace: impl FnMut(&mut Body, StmtId, &mut Vec<StmtId>)) {
        let mut new = Vec::new();
        for block in self.all_blocks() {
            let mut statements = std::mem::take(&mut self[block].statements);
            statements.drain(..).for_each(|id| replace(self, id, &mut new));
            statements.append(&mut new);
            self[block].statements = statements;
        }
    }
}

impl Exprs {
    /// The direct parts of an expression or place.
    pub fn parts(&self, operand: Operand, mut visit: impl FnMut(Operand)) {
        let mut values = |values: &[ExprId]| values.iter().for_each(|&value| visit(Operand::Value(value)));
        match operand {
            Operand::Value(value) => match self[value].kind {
                ExprKind::Int(_)
                | ExprKind::Float(_)
                | ExprKind::Local(_)
                | ExprKind::LabelAddress(_)
                | ExprKind::TypeOperand
                | ExprKind::Site(_) => {}
                ExprKind::AddressOf(place) => visit(Operand::Place(place)),
                ExprKind::Unary(_, a) | ExprKind::Convert(a) => values(&[a]),
                ExprKind::Binary(_, a, b) | ExprKind::Offset(a, b) | ExprKind::Distance(a, b) => values(&[a, b]),
                ExprKind::Select(a, b, c) => values(&[a, b, c]),
                ExprKind::Compose(ref parts) | ExprKind::Builtin(_, ref parts) => values(parts),
            },
            Operand::Place(place) => match self[place].kind {
                PlaceKind::Local(_) | PlaceKind::Global(_) => {}
                PlaceKind::Deref(pointer) => values(&[pointer]),
                PlaceKind::Field(outer, _) => visit(Operand::Place(outer)),
                PlaceKind::Index(outer, index) => {
                    visit(Operand::Place(outer));
                    visit(Operand::Value(index));
                }
            },
        }
    }

    /// Visits an expression or place, then all that it contains.
    pub fn walk(&self, operand: Operand, visit: &mut impl FnMut(Operand)) {
        visit(operand);
        recurse(|| self.parts(operand, |part| self.walk(part, visit)));
    }

    /// The locals whose values an expression or place depends on.
    pub fn registers(&self, operand: Operand, mut visit: impl FnMut(LocalId)) {
        self.walk(operand, &mut |part| {
            if let Operand::Value(value) = part
                && let ExprKind::Local(local) = self[value].kind
            {
                visit(local);
            }
        });
    }

    /// The locals that an expression or place names, as values or as places.
    pub fn locals(&self, operand: Operand, mut visit: impl FnMut(LocalId)) {
        self.walk(operand, &mut |part| match part {
            Operand::Value(value) => self.as_local(value).into_iter().for_each(&mut visit),
            Operand::Place(place) => {
                if let PlaceKind::Local(local) = self[place].kind {
                    visit(local);
                }
            }
        });
    }
}

/// Replaces expressions and places from the leaves up. Each hook sees a node whose parts have been replaced.
pub trait Substitution {
    fn value(&mut self, _module: &mut Module, value: ExprId) -> ExprId {
        value
    }

    fn place(&mut self, _module: &mut Module, place: PlaceId) -> PlaceId {
        place
    }
}

impl Module {
    pub fn substitute_value(&mut self, value: ExprId, with: &mut impl Substitution) -> ExprId {
        let Expr { mut kind, ty } = self.exprs[value].clone();
        let mut each = |parts: &mut [&mut ExprId]| {
            for part in parts {
                **part = recurse(|| self.substitute_value(**part, with));
            }
        };
        match &mut kind {
            ExprKind::Int(_)
            | ExprKind::Float(_)
            | ExprKind::Local(_)
            | ExprKind::LabelAddress(_)
            | ExprKind::TypeOperand
            | ExprKind::Site(_) => return with.value(self, value),
            ExprKind::AddressOf(place) => *place = self.substitute_place(*place, with),
            ExprKind::Unary(_, a) | ExprKind::Convert(a) => each(&mut [a]),
            ExprKind::Binary(_, a, b) | ExprKind::Offset(a, b) | ExprKind::Distance(a, b) => each(&mut [a, b]),
            ExprKind::Select(a, b, c) => each(&mut [a, b, c]),
            ExprKind::Compose(parts) | ExprKind::Builtin(_, parts) => each(&mut parts.iter_mut().collect::<Vec<_>>()),
        }
        let value = self.exprs.value(kind, ty);
        with.value(self, value)
    }

    pub fn substitute_place(&mut self, place: PlaceId, with: &mut impl Substitution) -> PlaceId {
        let Place { mut kind, ty } = self.exprs[place];
        recurse(|| match &mut kind {
            PlaceKind::Local(_) | PlaceKind::Global(_) => {}
            PlaceKind::Deref(pointer) => *pointer = self.substitute_value(*pointer, with),
            PlaceKind::Field(outer, _) => *outer = self.substitute_place(*outer, with),
            PlaceKind::Index(outer, index) => {
                *outer = self.substitute_place(*outer, with);
                *index = self.substitute_value(*index, with);
            }
        });
        let place = self.exprs.place(kind, ty);
        with.place(self, place)
    }

    /// Substitutes in every body and initialiser.
    pub fn substitute_throughout(&mut self, with: &mut impl Substitution) {
        for id in self.globals.keys() {
            let mut definition = std::mem::replace(&mut self.globals[id].definition, Definition::None);
            match &mut definition {
                Definition::None | Definition::Tentative => {}
                Definition::Data(init) => init.replace_values(&mut |value| self.substitute_value(value, with)),
                Definition::Code(body) => {
                    body.walk().into_iter().for_each(|id| self.substitute_in(&mut body[id].kind, with));
                }
            }
            self.globals[id].definition = definition;
        }
    }

    pub fn substitute_in(&mut self, statement: &mut StmtKind, with: &mut impl Substitution) {
        statement.operands_mut(|operand| match operand {
            OperandMut::Value(value) => *value = self.substitute_value(*value, with),
            OperandMut::Place(place) => *place = self.substitute_place(*place, with),
        });
    }
}

impl Init {
    /// Every expression in an initialiser.
    pub fn values(&self, visit: &mut impl FnMut(ExprId)) {
        recurse(|| match self {
            Init::Scalar(value) => visit(*value),
            Init::Units(_) => {}
            Init::Elements(ranges) => ranges.iter().for_each(|range| range.value.values(visit)),
            Init::Fields(fields) => fields.iter().for_each(|(_, init)| init.values(visit)),
        });
    }

    pub fn replace_values(&mut self, replace: &mut impl FnMut(ExprId) -> ExprId) {
        recurse(|| match self {
            Init::Scalar(value) => *value = replace(*value),
            Init::Units(_) => {}
            Init::Elements(ranges) => ranges.iter_mut().for_each(|range| range.value.replace_values(replace)),
            Init::Fields(fields) => fields.iter_mut().for_each(|(_, init)| init.replace_values(replace)),
        });
    }
}
