//! The operator `&` (2.5.1), which must not give a way to change a pointer or its bounds behind the guard's back (8.2).

use super::term::{same_bounds, terms_of};
use super::*;

#[derive(Default)]
pub struct Addresses {
    /// For each record, the paths of the members that bounds use, and whether those bounds are only an interface.
    members: FxHashMap<RecordId, Vec<(Vec<u32>, bool)>>,
    /// The globals that bounds use. A function's state has its locals.
    globals: FxHashSet<GlobalId>,
    /// The addresses that are errors unless a call takes them by reference (8.3), each with its operand and message.
    doubtful: Vec<(ExprId, ExprId, String)>,
}

impl Addresses {
    pub fn mark(&self) -> usize {
        self.doubtful.len()
    }

    pub fn forget_since(&mut self, mark: usize) {
        self.doubtful.truncate(mark);
    }
}

impl Typer<'_> {
    /// The variables whose values the bounds depend on. Taking an address reads nothing.
    pub(super) fn variables_read(&self, bounds: Bounds) -> Vec<TermKind> {
        let mut read = Vec::new();
        let mut pending: Vec<(TermId, bool)> = bounds.terms().map(|term| (term, true)).collect();
        while let Some((term, is_read)) = pending.pop() {
            match self.types()[term].kind {
                TermKind::AddressOf(place) => pending.push((place, false)),
                TermKind::Field(whole, _) => pending.push((whole, is_read)),
                TermKind::Index(whole, index) => pending.extend([(whole, is_read), (index, true)]),
                kind @ (TermKind::Local(_) | TermKind::Global(_) | TermKind::Parameter(_)) if is_read => {
                    read.push(self.in_body(kind));
                }
                kind => pending.extend(kind.parts().map(|part| (part, true))),
            }
        }
        read
    }

    /// A parameter as the body names it.
    fn in_body(&self, name: TermKind) -> TermKind {
        let TermKind::Parameter(position) = name else { return name };
        self.function.tree.parameters.get(position as usize).map_or(name, |&local| TermKind::Local(local))
    }

    pub fn note_variables_in_bounds(&mut self, bounds: Bounds) {
        for variable in self.variables_read(bounds) {
            match variable {
                TermKind::Local(local) => self.function.checked.locals_in_bounds.insert(local),
                TermKind::Global(global) => self.checked.addresses.globals.insert(global),
                _ => false,
            };
        }
    }

    pub(super) fn is_used_in_bounds(&self, variable: TermKind) -> bool {
        match variable {
            TermKind::Local(local) => self.function.checked.locals_in_bounds.contains(&local),
            TermKind::Global(global) => self.checked.addresses.globals.contains(&global),
            _ => false,
        }
    }

    /// `chain` is the record that holds the terms, after those that enclose it.
    pub(super) fn note_members_in_bounds(&mut self, chain: &[RecordId], mut terms: Vec<TermId>, is_interface: bool) {
        while let Some(term) = terms.pop() {
            let (mut whole, mut path) = (term, Vec::new());
            while let TermKind::Field(outer, position) = self.types()[whole].kind {
                path.insert(0, position);
                whole = outer;
            }
            match self.types()[whole].kind {
                TermKind::Member { outward, position } => {
                    path.insert(0, position);
                    let record = chain[chain.len() - 1 - outward as usize];
                    self.checked.addresses.members.entry(record).or_default().push((path, is_interface));
                }
                kind => terms.extend(kind.parts()),
            }
        }
    }

    /// `&` on an operand that has an address.
    pub fn checked_address(&mut self, operand: ExprId, loc: Loc) -> ExprId {
        if let ExprKind::Index(array, index) = *self.kind(operand)
            && self.types().checked_kind(self.ty(array)).is_some()
        {
            let first = self.value(array);
            return self.offset(first, index, false, loc);
        }
        let (address, ty) = (self.address(operand, loc), self.ty(operand));
        if matches!(self.kind(operand), ExprKind::Deref(_)) || self.types().is_function(ty) {
            return address;
        }
        let pointee = if self.in_checked_scope() { self.types().checked_view(ty) } else { ty };
        let pointee = self.module.types.without_bounds(pointee);
        let pointee = self.qualify(pointee, self.types().object_qualifiers(ty));
        let plain = self.module.types.pointer_to(pointee);
        let pointer = self.module.types.with_kind(plain, self.in_checked_scope().then_some(CheckedKind::Array));
        let address = self.retype(address, pointer);
        if let Some(reason) = self.objection_to_address(operand) {
            self.checked.addresses.doubtful.push((
                address,
                operand,
                format!("the address of this cannot be taken: {reason}"),
            ));
        }
        address
    }

    fn objection_to_address(&self, place: ExprId) -> Option<&'static str> {
        let (types, ty) = (self.types(), self.ty(place));
        let is_enforced = |is_interface: bool| !is_interface || self.in_checked_scope();
        let variable = match *self.kind(place) {
            _ if types.is_array(ty) => return None,
            ExprKind::Local(local) if self.function.tree.integer_bounds.contains_key(&local) => {
                return Some("it has bounds");
            }
            _ if types.declared_bounds(ty).is_some() && is_enforced(types.interface(ty).is_some()) => {
                return Some("it has bounds");
            }
            ExprKind::Local(local) => TermKind::Local(local),
            ExprKind::Global(global) => TermKind::Global(global),
            _ => return self.is_member_in_bounds(place, is_enforced).then_some("the bounds of a member use it"),
        };
        (self.in_checked_scope() && self.is_used_in_bounds(variable))
            .then_some("bounds use it, and this is a checked scope")
    }

    fn is_member_in_bounds(&self, mut place: ExprId, is_enforced: impl Fn(bool) -> bool) -> bool {
        let mut path = Vec::new();
        while let ExprKind::Field(whole, position) = *self.kind(place) {
            path.insert(0, position);
            let own = self.record_as_type(self.ty(whole));
            let generic = own.and_then(|it| self.instance_of(it)).map_or(self.ty(whole), |(generic, _)| *generic);
            let TypeKind::Record(record) = self.types().kind(generic) else { break };
            let mut used = self.checked.addresses.members.get(record).into_iter().flatten();
            if used.any(|(used, is_interface)| {
                (used.starts_with(&path) || path.starts_with(used)) && is_enforced(*is_interface)
            }) {
                return true;
            }
            place = whole;
        }
        false
    }

    /// Excuses a pointer and its length that go by reference to parameters which declare the same bounds (8.3).
    pub(super) fn pass_by_reference(&mut self, signature: &Signature, arguments: &[ExprId]) {
        for &fact in &signature.contract.requires {
            let Fact::Bounds { subject, bounds } = fact else { continue };
            let TermKind::Deref(pointer) = self.types()[subject].kind else { continue };
            let TermKind::Parameter(position) = self.types()[pointer].kind else { continue };
            let Some(&argument) = arguments.get(position as usize) else { continue };
            let Some(&(_, place, _)) = self.checked.addresses.doubtful.iter().find(|it| it.0 == argument) else {
                continue;
            };
            let Some(declared) = self.types().declared_bounds(self.ty(place)) else { continue };
            let wanted = bounds.map(|term| self.with_arguments(term, arguments));
            let declared = declared.map(|term| self.seen_from(term, place));
            if same_bounds(self.types(), wanted, declared) {
                let passed = self.leaves(terms_of(fact));
                let is_passed = |address| {
                    arguments
                        .iter()
                        .zip(0..)
                        .any(|(&it, at)| it == address && passed.contains(&TermKind::Parameter(at)))
                };
                self.checked.addresses.doubtful.retain(|&(address, ..)| !is_passed(address));
            }
        }
    }

    /// A term of the callee's, with the arguments in place of its parameters and `*&x` made `x`.
    fn with_arguments(&mut self, term: TermId, arguments: &[ExprId]) -> TermId {
        let arguments: Vec<_> = arguments.iter().map(|&argument| self.try_term(argument).ok()).collect();
        self.module.types.map_term(term, &mut |types, term| match types[term].kind {
            TermKind::Parameter(position) => arguments.get(position as usize).copied().flatten().unwrap_or(term),
            TermKind::Deref(mut pointer) => loop {
                match types[pointer].kind {
                    TermKind::Convert(inner) => pointer = inner,
                    TermKind::AddressOf(place) => break place,
                    _ => break term,
                }
            },
            _ => term,
        })
    }

    /// A term of the bounds that are declared for a place, as an expression beside that place would be written.
    fn seen_from(&mut self, term: TermId, place: ExprId) -> TermId {
        let (own, parameters) = (self.try_term(place).ok(), self.function.tree.parameters.clone());
        self.module.types.map_term(term, &mut |types, term| {
            let kind = match (types[term].kind, own.map(|own| types[own].kind)) {
                (TermKind::This, Some(own)) => own,
                (TermKind::Parameter(position), _) if (position as usize) < parameters.len() => {
                    TermKind::Local(parameters[position as usize])
                }
                (TermKind::Member { outward: 0, position }, Some(TermKind::Field(whole, _))) => {
                    TermKind::Field(whole, position)
                }
                (kind, _) => kind,
            };
            types.term(kind, types[term].ty)
        })
    }

    /// At the end of a statement or a declaration, nothing more can excuse an address.
    pub fn report_doubtful_addresses(&mut self) {
        for (_, operand, message) in std::mem::take(&mut self.checked.addresses.doubtful) {
            self.error(self.loc(operand), message);
        }
    }
}
