//! Finds assignments that are unsequenced with another use of the variable, or with a check that reads it (4.4.1).

use super::*;

/// What an expression does to the variables in question.
#[derive(Default)]
struct Effects {
    read: FxHashSet<TermKind>,
    written: FxHashSet<TermKind>,
    /// Those that may still be being written when the value is ready.
    unfinished: FxHashSet<TermKind>,
}

impl Effects {
    fn absorb(&mut self, other: Effects) {
        for (own, mut more) in
            [(&mut self.read, other.read), (&mut self.written, other.written), (&mut self.unfinished, other.unfinished)]
        {
            if more.len() > own.len() {
                std::mem::swap(own, &mut more);
            }
            own.extend(more);
        }
    }

    fn races_with(&self, other: &Effects) -> bool {
        !self.written.is_disjoint(&other.written)
            || !self.written.is_disjoint(&other.read)
            || !self.read.is_disjoint(&other.written)
    }
}

impl Typer<'_> {
    pub(super) fn assigns(&self, expr: ExprId) -> bool {
        self.function.tree.any_part(expr, |part| matches!(part.kind, ExprKind::Assign { .. } | ExprKind::Update { .. }))
    }

    pub(super) fn check_sequencing(&mut self, full: ExprId) {
        if self.kind(full).operands().into_iter().any(|operand| self.assigns(operand))
            && let Err(loc) = self.effects(full)
        {
            self.error(loc, "a variable is changed here with no order between that and another use of it");
        }
    }

    /// Plain C stays plain: outside a checked scope, only the variables of bounds are in question.
    fn variable_in_question(&self, place: ExprId) -> Option<TermKind> {
        let variable = match *self.kind(place) {
            ExprKind::Local(local) if self.function.tree[local].name.is_some() => TermKind::Local(local),
            ExprKind::Global(global) => TermKind::Global(global),
            _ => return None,
        };
        let has_bounds =
            self.types().is_checked_pointer(self.ty(place)) && self.types().declared_bounds(self.ty(place)).is_some();
        (self.in_checked_scope() || has_bounds || self.is_used_in_bounds(variable)).then_some(variable)
    }

    /// The error is the place of the operator whose operands race.
    fn effects(&self, expr: ExprId) -> Result<Effects, Loc> {
        let (kind, mut all) = (self.kind(expr), Effects::default());
        let is_ordered = matches!(
            kind,
            ExprKind::Comma(..)
                | ExprKind::Conditional { .. }
                | ExprKind::OrElse(..)
                | ExprKind::CompoundLiteral(..)
                | ExprKind::Binary(BinaryOp::And | BinaryOp::Or, ..)
        );
        for (position, operand) in kind.operands().into_iter().enumerate() {
            let mut effects = recurse(|| self.effects(operand))?;
            if !is_ordered && all.races_with(&effects) {
                return Err(self.loc(expr));
            }
            if is_ordered && position == 0 || matches!(kind, ExprKind::Call { .. }) {
                effects.unfinished.clear();
            }
            all.absorb(effects);
        }
        match *kind {
            ExprKind::Load(place) => all.read.extend(self.variable_in_question(place)),
            ExprKind::Deref(pointer) => all.read.extend(self.variables_in_check(pointer)),
            ExprKind::Assign { target, .. } | ExprKind::Update { target, .. } => {
                if let Some(variable) = self.variable_in_question(target) {
                    all.written.insert(variable);
                    if !all.unfinished.insert(variable) {
                        return Err(self.loc(expr));
                    }
                }
            }
            _ => {}
        }
        Ok(all)
    }

    /// The variables that the check of an access through the pointer reads.
    fn variables_in_check(&self, mut pointer: ExprId) -> Vec<TermKind> {
        loop {
            pointer = match *self.kind(pointer) {
                ExprKind::Offset { pointer, .. } | ExprKind::Convert(pointer) => pointer,
                ExprKind::Load(place) | ExprKind::Update { target: place, .. } => {
                    let ty = self.ty(place);
                    let bounds = self
                        .types()
                        .declared_bounds(ty)
                        .filter(|_| self.in_checked_scope() || self.types().is_checked_pointer(ty));
                    return bounds.map(|bounds| self.variables_read(bounds)).unwrap_or_default();
                }
                _ => return Vec::new(),
            };
        }
    }
}
