//! What is declared about the initialisation of data (8.4). [`super::extent`] finds where each declaration is in force.

use cordon_ir::*;

use super::allocation::holds_checked_pointers;
use super::checker::Checker;
use super::evaluate::Binding;
use super::extent::{Extent, Subject};
use super::obligation::{Refusal, Topic};

/// What lies between two pointers.
pub(super) type Span = (TermId, TermId);

/// The part of a pointer's data that is uninitialised.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(super) struct Uninitialized {
    /// With none, all of it.
    within: Option<Span>,
    except: Option<Span>,
}

/// The state of data after one more span is declared initialised. Only one such span is kept apart: a second ends the
/// tracking, which must not refuse a good read.
pub(super) fn after_initializing(before: Option<Extent>, span: Span) -> Option<Extent> {
    match before? {
        Extent::Uninitialized(Uninitialized { within, except }) if except.is_none_or(|known| known == span) => {
            Some(Extent::Uninitialized(Uninitialized { within, except: Some(span) }))
        }
        _ => None,
    }
}

fn claims_initialization(facts: &[Fact]) -> bool {
    facts.iter().any(|fact| matches!(fact, Fact::Data { state, .. } if *state != DataState::Uninitialized))
}

impl Checker<'_> {
    /// What a fact about data puts in force.
    pub fn data_extent(&mut self, state: DataState, range: Option<Span>) -> Option<Extent> {
        let open = Binding::default();
        let span = range.and_then(|(lower, upper)| self.close(lower, open).zip(self.close(upper, open)));
        match state {
            DataState::Uninitialized => Some(Extent::Uninitialized(Uninitialized { within: span, except: None })),
            _ => span.map(Extent::Initialized),
        }
    }

    fn local_pointer(&mut self, value: ExprId) -> Option<LocalId> {
        let name = self.name_of_value(value);
        if let TermKind::Local(local) = self.kind(self.base_of(name)) { Some(local) } else { None }
    }

    fn postconditions(&self, call: &Call) -> Vec<Fact> {
        self.module.signature_of(call).map(|it| it.contract.ensures.clone()).unwrap_or_default()
    }

    /// What a callee's postconditions say of the data of its arguments, or of the variable that is given its result.
    /// A range is in the callee's terms, so it only ends the tracking.
    pub fn data_changes(&mut self, id: StmtId) -> Vec<(Subject, Option<Extent>)> {
        let (call, receiver) = match self.body[id].kind {
            StmtKind::Call(_) => (Some(id), None),
            StmtKind::Set(local, value) if self.body[local].name.is_some() => (self.call_giving(value), Some(local)),
            _ => return Vec::new(),
        };
        let Some(StmtKind::Call(call)) = call.map(|call| self.body[call].kind.clone()) else { return Vec::new() };
        let mut changes = Vec::new();
        for fact in self.postconditions(&call) {
            let Fact::Data { subject, state, range } = fact else { continue };
            let pointer = match (self.kind(subject), receiver) {
                (TermKind::Result, _) => receiver,
                (TermKind::Parameter(position), None) => {
                    call.arguments.get(position as usize).and_then(|&argument| self.local_pointer(argument))
                }
                _ => None,
            };
            let extent = self.data_extent(state, None).filter(|_| range.is_none());
            changes.extend(pointer.map(|pointer| (Subject::Data(pointer), extent)));
        }
        changes
    }

    /// The statement that defines the temporary which a value is, but for conversions.
    fn call_giving(&self, mut value: ExprId) -> Option<StmtId> {
        while let ExprKind::Convert(operand) = self.module.exprs[value].kind {
            value = operand;
        }
        let temporary = self.module.exprs.as_local(value).filter(|&local| self.body[local].name.is_none())?;
        self.variables[temporary].definition
    }

    /// A claim that data is initialised cannot be checked, so it is trusted.
    pub fn trust_data_claims(&mut self, facts: &[Fact]) {
        if claims_initialization(facts) {
            self.trust("a claim that data is initialised or zero");
        }
    }

    /// A clause leaves no statement of its own, so an empty block stands for it in the audit.
    pub fn list_data_claims(&mut self, facts: &[Fact]) {
        if let Some(id) = self.current.filter(|_| claims_initialization(facts)) {
            self.body[id].kind = StmtKind::Block(self.body.block(Vec::new()));
            self.out.push(id);
            self.trust_data_claims(facts);
        }
    }

    /// A parameter that asks for initialised data cannot take data that is all uninitialised.
    pub fn check_data_arguments(&mut self, requires: &[Fact], arguments: &[ExprId]) {
        for &fact in requires {
            if let Fact::Data { subject, state, range: None } = fact
                && state != DataState::Uninitialized
                && let TermKind::Parameter(position) = self.kind(subject)
                && let Some(local) = arguments.get(position as usize).and_then(|&it| self.local_pointer(it))
                && self.extent(Subject::Data(local)) == Some(Extent::Uninitialized(Uninitialized::default()))
            {
                let name = self.name_of_local(local);
                let (name, number) = (self.spell(name), position + 1);
                let message =
                    format!("'{name}' is declared uninitialised, but parameter {number} needs initialised data");
                self.error(message, Some("initialise it, and say so with '_Where ... : _init_data'"));
            }
        }
        self.trust_data_claims(requires);
    }

    fn is_in_span(&mut self, place: PlaceId, (lower, upper): Span) -> ExprId {
        let [lower, upper] = [lower, upper].map(|end| {
            let end = self.value_of(end);
            self.address(end)
        });
        let at = self.address_of(place);
        let sides = [self.compare(BinaryOp::LessEqual, lower, at), self.compare(BinaryOp::Less, at, upper)];
        self.all(sides)
    }

    pub fn check_initialized(&mut self, place: PlaceId) {
        let name = self.name_of_place(place);
        let TermKind::Deref(pointer) = self.kind(self.root_of(name)) else { return };
        let TermKind::Local(local) = self.kind(self.base_of(pointer)) else { return };
        let Some(extent) = self.extent(Subject::Data(local)) else { return };
        if !holds_checked_pointers(&self.module.types, self.module.exprs[place].ty) {
            return;
        }
        let mut ways = [self.truth(false); 2];
        if let Extent::Uninitialized(Uninitialized { within, except }) = extent {
            if let Some(span) = within {
                let inside = self.is_in_span(place, span);
                ways[0] = self.is_zero(inside);
            }
            if let Some(span) = except {
                ways[1] = self.is_in_span(place, span);
            }
        }
        let is_initialized = self.any(ways);
        self.oblige(Topic::Uninitialized(name), Refusal::IfDisproved, is_initialized);
    }
}
