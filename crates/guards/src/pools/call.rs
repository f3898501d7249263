//! Calls of the program's own functions, which are passed their pools, and calls through pointers.
//!
//! ```c
//! r = p(x);
//! // becomes, where the analysis found two targets of which `f` needs a pool:
//! if (p == f) r = f(pool, x); else { require(p == g); r = p(x); }
//! ```

use cordon_analysis::pool_types::Target;
use cordon_ir::*;
use cordon_libc::Called;

use super::Program;
use super::plan::Plan;
use super::uses::fact;
use super::walk::{Mode, Rewriter};
use crate::shared::tables::start_of;
use crate::shared::walker::Walker;

/// Attributes that count a function's parameters.
const POSITIONAL: &[&str] = &["access", "alloc_align", "alloc_size", "format", "format_arg", "nonnull", "malloc"];

impl<'a> Rewriter<'a> {
    fn targets(&self) -> &'a [Target] {
        self.current.and_then(|id| self.types.calls.get(&id)).map_or(&[], |call| &call.targets)
    }

    fn is_open_call(&self) -> bool {
        self.current.and_then(|id| self.types.calls.get(&id)).is_none_or(|call| call.is_open)
    }

    pub fn call(&mut self, id: StmtId, call: &Call) {
        match (self.program.library.called(self.module, call), call.callee) {
            (Called::Modelled(function), _) => return self.call_library(id, call, &function),
            (_, Callee::Indirect(pointer)) => return self.call_through(id, call, pointer),
            (_, Callee::Direct(_))
                if let [target] = self.targets()
                    && self.is_own(target) =>
            {
                return self.call_own(id, call, target);
            }
            (called, _) => self.call_foreign(call, matches!(called, Called::Unmodelled)),
        }
        self.out.push(id);
    }

    fn is_own(&self, target: &Target) -> bool {
        self.program.types.functions.contains_key(&target.callee)
    }

    fn call_foreign(&mut self, call: &Call, is_library: bool) {
        let types = &self.module.types;
        let pointees: Vec<TypeId> =
            call.arguments.iter().filter_map(|&it| types.pointee(self.module.type_of(it))).collect();
        let is_code = |ty: TypeId| types.pointee(ty).is_some_and(|it| types.signature(it).is_some());
        let may_call_back =
            pointees.iter().any(|&it| types.signature(it).is_some() || types.any_part(it, &mut |part| is_code(part)));
        if let (Mode::Survey(survey), Callee::Direct(_)) = (&mut self.mode, call.callee) {
            survey.meets_foreign |= !is_library || may_call_back;
        }
        match call.callee {
            Callee::Direct(_) if is_library && !pointees.is_empty() => {
                self.trust("a C library function that is not modelled")
            }
            Callee::Builtin(_) if !pointees.is_empty() => self.trust("a builtin that is not modelled"),
            _ => {}
        }
    }

    fn passed_pools(&self, target: &Target) -> &'a [super::groups::GroupId] {
        match self.mode {
            Mode::Apply { plan, .. } => &plan.parameters[target.callee],
            Mode::Survey(_) => &[],
        }
    }

    fn pass_arguments(&mut self, call: &Call, target: &Target) {
        let callee = &self.program.types.functions[&target.callee];
        for position in 0..call.arguments.len().max(callee.parameters.len()) {
            // A parameter that is given a constant, or nothing, may have no node in the caller.
            if !call.arguments.get(position).is_some_and(|&argument| self.let_go(argument)) {
                self.note(callee.parameters.get(position).copied().flatten(), fact::STRAY | fact::FORGED);
            }
        }
    }

    fn call_own(&mut self, id: StmtId, call: &Call, target: &Target) {
        self.pass_arguments(call, target);
        let mut arguments = Vec::new();
        for &group in self.passed_pools(target) {
            let bound = target.nodes.iter().find(|(node, _)| self.program.groups.of(*node) == group);
            arguments.push(self.descriptor(bound.map(|&(_, cell)| cell), 0));
        }
        if !arguments.is_empty() {
            arguments.extend(&call.arguments);
            self.body[id].kind =
                StmtKind::Call(Call { result: call.result, callee: Callee::Direct(target.callee), arguments });
        }
        self.out.push(id);
    }

    fn is_target(&mut self, pointer: ExprId, callee: GlobalId) -> ExprId {
        let (pointer, callee) = (self.module.convert(pointer, TypeId::VOID_POINTER), start_of(self.module, callee));
        self.module.binary(BinaryOp::Equal, pointer, callee)
    }

    /// The targets that need pools or checks are called by name.
    fn call_through(&mut self, id: StmtId, call: &Call, pointer: ExprId) {
        let (mut named, mut others) = (Vec::new(), Vec::new());
        for target in self.targets() {
            let direct = Call { callee: Callee::Direct(target.callee), ..call.clone() };
            let model = self.program.library.modelled(self.module, &direct);
            if model.is_none() && self.passed_pools(target).is_empty() {
                match self.is_own(target) {
                    true => self.pass_arguments(call, target),
                    false => self.call_foreign(&direct, self.program.library.owns(self.module, target.callee)),
                }
                others.push(target.callee);
                continue;
            }
            let before = std::mem::take(&mut self.out);
            let copy = self.body.generated(StmtKind::Call(direct.clone()), self.loc);
            match model {
                Some(function) => self.call_library(copy, &direct, &function),
                None => self.call_own(copy, &direct, target),
            }
            named.push((target.callee, std::mem::replace(&mut self.out, before)));
        }
        let before = std::mem::take(&mut self.out);
        self.check_target(pointer, &others);
        self.out.push(id);
        for (callee, statements) in named.into_iter().rev() {
            let (then, otherwise) = (self.body.block(statements), self.body.block(std::mem::take(&mut self.out)));
            let condition = self.is_target(pointer, callee);
            self.emit(StmtKind::If { condition, then, otherwise });
        }
        self.out.splice(0..0, before);
    }

    /// Checks the comparison that `qsort` is given.
    pub fn check_comparison(&mut self, pointer: ExprId) {
        let targets: Vec<GlobalId> = self.targets().iter().map(|target| target.callee).collect();
        self.check_target(pointer, &targets);
    }

    /// Checks that a pointer is to one of these functions or, in an open call, to any that is open.
    fn check_target(&mut self, pointer: ExprId, targets: &[GlobalId]) {
        if !self.judges() {
            return self.trust("an exempt function");
        }
        if let Address { base: Base::Global(callee), offset: 0 } = self.module.split_pointer(pointer)
            && self.module.types.signature(self.module.globals[callee].ty).is_some()
            && (self.is_open_call() || targets.contains(&callee))
        {
            return self.mark(Safety::Proved);
        }
        let is_open = self.is_open_call();
        let mut tests: Vec<ExprId> = Vec::new();
        for &callee in
            targets.iter().filter(|&&callee| !is_open || !self.program.calls.is_entry[callee]).collect::<Vec<_>>()
        {
            tests.push(self.is_target(pointer, callee));
        }
        // A balanced tree, since there may be thousands.
        while tests.len() > 1 {
            tests = tests
                .chunks(2)
                .map(|pair| {
                    pair.iter().copied().reduce(|a, b| self.module.binary(BinaryOp::Or, a, b)).unwrap_or(pair[0])
                })
                .collect();
        }
        let is_listed = tests.pop().unwrap_or(self.module.int(0, TypeId::INT));
        if is_open {
            return self.check_open_target(pointer, is_listed);
        }
        self.check_not_null(pointer, false, Action::Call);
        self.require(
            is_listed,
            Fault::BadCall,
            Action::Call,
            "call of something that is not one of the pointer's targets",
        );
    }

    /// Unless `is_excused`, checks that a pointer is to a function that foreign code or an open call may reach.
    pub fn check_open_target(&mut self, pointer: ExprId, is_excused: ExprId) {
        let site = self.site(Fault::BadCall, Action::Call, None);
        let tag = self
            .module
            .types
            .pointee(self.module.type_of(pointer))
            .map_or(0, |ty| self.program.results.tag(&self.module.types, ty));
        let arguments =
            vec![self.module.site_address(site), self.module.convert(pointer, TypeId::SIZE), self.module.size(tag)];
        let check = self.module.runtime_call(None, "__cordon_pool_check_call", arguments);
        let check = self.body.generated(check, self.loc);
        let (then, otherwise) = (self.body.block(vec![check]), self.body.block(Vec::new()));
        let condition = self.module.not(is_excused);
        self.emit(StmtKind::If { condition, then, otherwise });
        self.mark(Safety::Checked);
    }
}

/// Gives functions the types that their bodies now have. Their addresses keep the old ones, being only compared.
pub fn add_pool_parameters(module: &mut Module, program: &Program<'_>, plan: &Plan) {
    for &id in program.types.functions.keys().filter(|&&id| !plan.parameters[id].is_empty()) {
        let Some(mut signature) = module.types.signature(module.globals[id].ty).cloned() else { continue };
        signature.parameters.splice(0..0, plan.parameters[id].iter().map(|_| TypeId::VOID_POINTER));
        signature.attributes.remove(&module.names, POSITIONAL);
        let global = &mut module.globals[id];
        global.ty = module.types.intern(TypeKind::Function(signature));
        global.attributes.remove(&module.names, POSITIONAL);
        if global.inline == Inline::Only {
            crate::shared::entry::make_private(module, id);
        }
    }
    module.substitute_throughout(&mut OldTypes(plan));
}

struct OldTypes<'a>(&'a Plan);

impl Substitution for OldTypes<'_> {
    fn value(&mut self, module: &mut Module, value: ExprId) -> ExprId {
        let Expr { kind: ExprKind::AddressOf(place), ty } = module.exprs[value] else { return value };
        match module.exprs[place].kind {
            PlaceKind::Global(id) if !self.0.parameters[id].is_empty() => {
                let address = start_of(module, id);
                module.convert(address, ty)
            }
            _ => value,
        }
    }
}
