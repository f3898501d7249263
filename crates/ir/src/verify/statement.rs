//! The typing rules of statements.

use cranelift_entity::EntityRef;

use super::Verifier;
use super::types::{alike, fits_a_register};
use crate::*;

impl Verifier<'_> {
    pub(super) fn statement_types(&mut self, kind: &StmtKind) {
        let (module, types) = (self.module, &self.module.types);
        let type_of = |place: PlaceId| module.exprs[place].ty;
        match *kind {
            StmtKind::Set(local, value) => self.register(local, Some(module.type_of(value))),
            StmtKind::Load(local, place) => self.register(local, Some(type_of(place))),
            StmtKind::Store(place, value) => {
                self.require(fits_a_register(types, type_of(place)), "only a scalar or a vector is stored");
                self.require_alike(type_of(place), module.type_of(value), "a stored value has its place's type");
            }
            StmtKind::Copy { to, from } => {
                self.require(types.is_aggregate(type_of(to)), "only an aggregate is copied");
                self.require_alike(type_of(to), type_of(from), "a copy is between places of one type");
            }
            StmtKind::Call(ref call) => self.call(call),
            StmtKind::Asm(ref asm) => self.asm(asm),
            StmtKind::Check(ref check) => self.check(check),
            StmtKind::If { condition, .. } => self.require_scalar(condition, "a condition is a scalar"),
            StmtKind::Switch { value, .. } => self.require_integer(value, "a switch is on an integer"),
            StmtKind::ComputedGoto(target) => self.require_pointer(target, "a computed goto takes a pointer"),
            StmtKind::Return(Some(value)) => {
                let result = self.walk().result;
                self.require_alike(module.type_of(value), result, "a returned value has the result's type");
            }
            StmtKind::Zero(_)
            | StmtKind::Block(_)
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
    }

    fn require_integer(&mut self, value: ExprId, rule: &str) {
        self.require(self.module.types.is_integer(self.module.type_of(value)), rule);
    }

    fn require_pointer(&mut self, value: ExprId, rule: &str) {
        self.require(self.module.types.is_pointer(self.module.type_of(value)), rule);
    }

    /// A local that is set by name, to a value of this type if that is known.
    fn register(&mut self, id: LocalId, ty: Option<TypeId>) {
        let Some(local) = self.local(id) else { return };
        self.require(local.storage == Storage::Register, "only a register is set by name");
        self.require_alike(local.ty, ty.unwrap_or(local.ty), "a register is set to a value of its type");
    }

    fn call(&mut self, call: &Call) {
        let (module, types) = (self.module, &self.module.types);
        let result = call.result.and_then(|result| Some((result, self.local(result)?.ty)));
        result.into_iter().for_each(|(local, ty)| self.whole_local(local, ty));
        match call.callee {
            // It may have seen no prototype, and so may disagree with the function's final type.
            Callee::Direct(id) => {
                _ = self.require(types.signature(module.globals[id].ty).is_some(), "a callee is a function")
            }
            Callee::Indirect(pointer) => {
                match types.pointee(module.type_of(pointer)).and_then(|it| types.signature(it)) {
                    Some(signature) => self.call_of(signature, &call.arguments, result.map(|(_, ty)| ty)),
                    None => _ = self.require(false, "an indirect callee points to a function"),
                }
            }
            Callee::Builtin(name) => {
                let count = match &module.names[name] {
                    "__builtin_va_start" | "__builtin_va_arg" | "__builtin_va_end" => 1,
                    "__builtin_va_copy" => 2,
                    _ => return,
                };
                self.require(call.arguments.len() == count, "va_start and its kin take only their lists");
                call.arguments.iter().for_each(|&list| self.require_pointer(list, "a va_list is given by its address"));
                self.require(call.result.is_some() || &module.names[name] != "__builtin_va_arg", "va_arg has a result");
            }
            Callee::Runtime(_) => {}
        }
    }

    fn call_of(&mut self, signature: &Signature, arguments: &[ExprId], result: Option<TypeId>) {
        let (module, types) = (self.module, &self.module.types);
        self.require_alike(result.unwrap_or(signature.result), signature.result, "a result has the callee's type");
        let (given, wanted) = (arguments.len(), signature.parameters.len());
        let takes_more = signature.variadic || !signature.prototyped;
        self.require(given == wanted || takes_more && given > wanted, "a call has an argument for each parameter");
        for (&argument, &parameter) in arguments.iter().zip(&signature.parameters) {
            let fits = types.is_union(parameter) || alike(types, module.type_of(argument), parameter);
            self.require(fits, "an argument has its parameter's type");
        }
    }

    fn asm(&mut self, asm: &Asm) {
        let has_colons = asm.outputs.len() + asm.inputs.len() + asm.clobbers.len() + asm.labels.len() > 0;
        self.require(!(asm.basic && has_colons), "a basic asm has only its template");
        for output in &asm.outputs {
            match output.value {
                AsmValue::Output(local) => self.register(local, None),
                AsmValue::Input(_) => _ = self.require(false, "an asm's output is a register or a place"),
                AsmValue::Memory(_) => {}
            }
        }
        let are_inputs = asm.inputs.iter().all(|input| !matches!(input.value, AsmValue::Output(_)));
        self.require(are_inputs, "an asm's input is a value or a place");
    }

    fn check(&mut self, check: &Check) {
        self.require(check.site.index() < self.module.sites.len(), "a site is one of the module's");
        let statements = &self.walk().body.statements;
        self.require(check.guarded.is_none_or(|access| statements.is_valid(access)), "a guarded access exists");
        let (pointers, integers) = match check.condition {
            Condition::Holds(value) => return self.require_scalar(value, "a condition is a scalar"),
            Condition::InObject { address, size, .. } => (vec![address], vec![size]),
            Condition::InExtent { offset, size, extent, object } => (vec![object], vec![offset, size, extent]),
        };
        pointers.into_iter().for_each(|value| self.require_pointer(value, "a check's addresses are pointers"));
        integers.into_iter().for_each(|value| self.require_integer(value, "a check's sizes are integers"));
    }
}
