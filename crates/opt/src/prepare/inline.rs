//! Inlines the small functions that handle pointers, so that their look-ups and checks can be shared with the caller's.
//! A system header's wrapper, such as an intrinsic, is always inlined, so that its faults are reported at the user's call.

use cordon_analysis::functions::{Uses, agrees, is_alloca, is_reentered, uses};
use cordon_base::Loc;
use cordon_ir::*;
use cordon_libc::Library;
use cranelift_entity::SecondaryMap;

use crate::Options;
use crate::effects::is_final;

/// The most statements that are inlined from a plain function, from one declared `inline`, and from one that the host
/// would inline anyway: it is `always_inline`, or called once.
const PLAIN_LIMIT: usize = 14;
const HINT_LIMIT: usize = 40;
const FORCED_LIMIT: usize = 400;
/// The limits are this many times higher for a call that is lent a local with pointers, which may then leave memory.
const LENDING_FACTOR: usize = 3;
/// A caller stops growing at this size.
const CALLER_LIMIT: usize = 20_000;

const HARMLESS_ATTRIBUTES: &[&str] = &[
    "access",
    "always_inline",
    "artificial",
    "const",
    "gnu_inline",
    "hot",
    "leaf",
    "min_vector_width",
    "nodebug",
    "nonnull",
    "nothrow",
    "pure",
    "returns_nonnull",
    "target",
    "unused",
    "visibility",
    "warn_unused_result",
];

/// The functions that have bodies, each after those that it calls unless they call it back.
pub fn callees_first(module: &Module) -> Vec<GlobalId> {
    fn visit(module: &Module, id: GlobalId, seen: &mut SecondaryMap<GlobalId, bool>, order: &mut Vec<GlobalId>) {
        let Some(body) = module.globals[id].body().filter(|_| !std::mem::replace(&mut seen[id], true)) else { return };
        for statement in body.walk() {
            if let StmtKind::Call(Call { callee: Callee::Direct(callee), .. }) = body[statement].kind {
                cordon_base::recurse(|| visit(module, callee, seen, order));
            }
        }
        order.push(id);
    }
    let (mut seen, mut order) = (SecondaryMap::new(), Vec::new());
    module.globals.keys().for_each(|id| visit(module, id, &mut seen, &mut order));
    order
}

pub struct Inliner<'a> {
    options: &'a Options,
    library: Library,
    uses: SecondaryMap<GlobalId, Uses>,
    /// The size of each finished function that can be inlined.
    sizes: SecondaryMap<GlobalId, Option<usize>>,
}

impl<'a> Inliner<'a> {
    pub fn new(module: &Module, options: &'a Options) -> Inliner<'a> {
        Inliner { options, library: Library::new(module), uses: uses(module), sizes: SecondaryMap::new() }
    }

    /// Notes that a function has reached its final form.
    pub fn offer(&mut self, module: &Module, id: GlobalId) {
        let global = &module.globals[id];
        let (Some(body), Some(signature)) = (global.body(), module.types.signature(global.ty)) else { return };
        let statements = body.walk();
        let is_bound_to_its_frame = |&id: &StmtId| match &body[id].kind {
            StmtKind::Call(call) => {
                is_alloca(module, call)
                    || matches!(call.callee, Callee::Builtin(name) if names_frame(&module.names[name]))
            }
            StmtKind::Asm(asm) => !asm.labels.is_empty() || asm.template.contains(&b':'),
            StmtKind::Pragma(_) => true,
            kind => {
                let mut found = false;
                kind.operands(|operand| {
                    module.exprs.walk(operand, &mut |part| {
                        found |= matches!(part, Operand::Value(it) if matches!(module.exprs[it].kind, ExprKind::Builtin(name, _) if names_frame(&module.names[name])));
                    });
                });
                found
            }
        };
        let suitable = is_final(module, id, self.options)
            && !signature.variadic
            && signature.parameters.iter().chain([&signature.result]).any(|&ty| module.types.is_data_pointer(ty))
            && global.attributes.0.iter().all(|it| HARMLESS_ATTRIBUTES.contains(&&module.names[it.name]))
            && self.library.function(module, id).is_none()
            && !body.labels.values().any(|label| label.address_taken)
            && body.locals.values().all(|it| it.on_unwind.is_none() && !matches!(it.storage, Storage::Dynamic { .. }))
            && !is_reentered(module, body)
            && !statements.iter().any(is_bound_to_its_frame);
        let does_work =
            |id: &&StmtId| !matches!(body[**id].kind, StmtKind::Block(_) | StmtKind::Label(_) | StmtKind::Set(..));
        self.sizes[id] = suitable.then(|| statements.iter().filter(does_work).count().max(statements.len() / 3));
    }

    /// Without `for_speed`, only system headers' wrappers are inlined.
    pub fn inline_into(&self, module: &mut Module, caller: GlobalId, body: &mut Body, for_speed: bool) {
        body.rewrite(|body, id, out| {
            if let StmtKind::Call(call @ Call { callee: Callee::Direct(callee), .. }) = &body[id].kind
                && let Some(size) = self.sizes[*callee].filter(|_| agrees(module, body, call, *callee))
                && (is_header_wrapper(module, *callee)
                    || for_speed
                        && self.is_worthwhile(module, caller, body, *callee, size / lending_factor(module, body, call)))
                && let Some(inner) = module.globals[*callee].body().cloned()
            {
                let place = is_header_wrapper(module, *callee).then_some(body[id].loc);
                let call = call.clone();
                body[id].kind = StmtKind::Block(Splice::new(module, body, &inner, place).expand(id, &call));
            }
            out.push(id);
        });
    }

    fn is_worthwhile(&self, module: &Module, caller: GlobalId, body: &Body, callee: GlobalId, size: usize) -> bool {
        let target = |id: GlobalId| module.globals[id].attributes.find(&module.names, "target");
        let uses = self.uses[callee];
        let is_only_call = uses.calls == 1 && !uses.mentioned && module.globals[callee].linkage == Linkage::Internal;
        let limit = match module.globals[callee].inline {
            _ if is_only_call || module.has_attribute(callee, "always_inline") => FORCED_LIMIT,
            Inline::Hint | Inline::Only => HINT_LIMIT,
            Inline::No => PLAIN_LIMIT,
        };
        size <= limit
            && body.statements.len() < CALLER_LIMIT
            && (target(callee).is_none() || target(callee) == target(caller))
    }
}

fn lending_factor(module: &Module, body: &Body, call: &Call) -> usize {
    let lends = |&argument: &ExprId| match module.split_pointer(argument).base {
        Base::Local(local) => module.types.any_part(body[local].ty, &mut |part| module.types.is_data_pointer(part)),
        _ => false,
    };
    if call.arguments.iter().any(lends) { LENDING_FACTOR } else { 1 }
}

fn is_header_wrapper(module: &Module, id: GlobalId) -> bool {
    module.files[module.globals[id].loc.file].system && module.has_attribute(id, "always_inline")
}

fn ends_by_returning(body: &Body, block: BlockId) -> bool {
    body[block].statements.last().is_some_and(|&last| match &body[last].kind {
        StmtKind::Return(value) => value.is_some(),
        kind @ (StmtKind::Block(_) | StmtKind::If { .. }) => {
            kind.blocks().all(|inner| cordon_base::recurse(|| ends_by_returning(body, inner)))
        }
        _ => false,
    })
}

fn names_frame(builtin: &str) -> bool {
    ["va_", "frame_address", "return_address", "dwarf_cfa", "apply", "stack_", "unwind_init", "eh_return"]
        .iter()
        .any(|part| builtin.trim_start_matches("__builtin_").starts_with(part))
}

/// Copies one function's body into another's.
struct Splice<'a> {
    module: &'a mut Module,
    body: &'a mut Body,
    inner: &'a Body,
    /// Where all the copied statements are said to be, if not at their own places.
    place: Option<Loc>,
    locals: Renaming,
    labels: SecondaryMap<LabelId, Option<LabelId>>,
    result: Option<LocalId>,
    end: Option<LabelId>,
}

struct Renaming(SecondaryMap<LocalId, Option<LocalId>>);

impl Substitution for Renaming {
    fn value(&mut self, module: &mut Module, value: ExprId) -> ExprId {
        let renamed = module.exprs.as_local(value).and_then(|local| self.0[local]);
        renamed.map_or(value, |local| module.exprs.value(ExprKind::Local(local), module.type_of(value)))
    }

    fn place(&mut self, module: &mut Module, place: PlaceId) -> PlaceId {
        match module.exprs[place] {
            Place { kind: PlaceKind::Local(local), ty } if let Some(local) = self.0[local] => {
                module.exprs.place(PlaceKind::Local(local), ty)
            }
            _ => place,
        }
    }
}

impl<'a> Splice<'a> {
    fn new(module: &'a mut Module, body: &'a mut Body, inner: &'a Body, place: Option<Loc>) -> Splice<'a> {
        let (locals, labels) = (Renaming(SecondaryMap::new()), SecondaryMap::new());
        Splice { module, body, inner, place, locals, labels, result: None, end: None }
    }

    /// `{ parameters = arguments; { body } end:; }`
    fn expand(mut self, id: StmtId, call: &Call) -> BlockId {
        let Stmt { loc, scope, .. } = self.body[id];
        self.result = call.result;
        let (mut parameters, mut kinds) = (Vec::new(), Vec::new());
        for (&parameter, &argument) in self.inner.parameters.iter().zip(&call.arguments) {
            let local = self.declare(parameter);
            if self.body[local].storage == Storage::Register {
                // It is set before any use, and `restrict` would promise more in the caller than it did here.
                self.body[local].ty = self.module.types.unqualified(self.body[local].ty);
                self.body[local].name = None;
            }
            parameters.push(local);
            kinds.push(self.assign(local, argument));
        }
        if let Some(result) = call.result.filter(|&it| self.module.types.bits(self.body[it].ty).is_some())
            && !ends_by_returning(self.inner, self.inner.root)
        {
            // A pointer that was never set is null, and a temporary is always set before it is read.
            let ty = self.module.types.unqualified(self.body[result].ty);
            kinds.push(StmtKind::Set(result, self.module.int(0, ty)));
        }
        kinds.push(StmtKind::Block(self.block(self.inner.root, true)));
        kinds.extend(self.end.map(StmtKind::Label));
        let statements = kinds.into_iter().map(|kind| self.body.statement(kind, loc, scope)).collect();
        self.body.blocks.push(Block { locals: parameters, statements })
    }

    fn declare(&mut self, local: LocalId) -> LocalId {
        let copy = self.body.locals.push(self.inner[local].clone());
        self.locals.0[local] = Some(copy);
        copy
    }

    fn assign(&mut self, local: LocalId, value: ExprId) -> StmtKind {
        let Local { ty, storage, .. } = self.body[local];
        if storage == Storage::Register {
            return StmtKind::Set(local, self.module.convert(value, ty));
        }
        let to = self.module.local_place(self.body, local);
        match self.module.exprs.as_local(value).filter(|_| self.module.types.is_aggregate(ty)) {
            Some(whole) => StmtKind::Copy { to, from: self.module.local_place(self.body, whole) },
            None => StmtKind::Store(to, self.module.convert(value, ty)),
        }
    }

    fn label(&mut self, label: LabelId) -> LabelId {
        *self.labels[label].get_or_insert_with(|| self.body.fresh_label())
    }

    /// With `is_last`, control goes from the block's end straight to the end of the function.
    fn block(&mut self, block: BlockId, is_last: bool) -> BlockId {
        let inner = self.inner;
        let locals = inner[block].locals.iter().map(|&local| self.declare(local)).collect();
        let mut statements = Vec::new();
        for (position, &id) in inner[block].statements.iter().enumerate() {
            let is_last = is_last && position + 1 == inner[block].statements.len();
            let kinds = cordon_base::recurse(|| self.statement(inner[id].kind.clone(), is_last));
            for kind in kinds.into_iter().flatten() {
                let loc = self.place.unwrap_or(inner[id].loc);
                statements.push(self.body.statements.push(Stmt { kind, loc, ..inner[id] }));
            }
        }
        self.body.blocks.push(Block { locals, statements })
    }

    fn statement(&mut self, mut kind: StmtKind, is_last: bool) -> [Option<StmtKind>; 2] {
        self.module.substitute_in(&mut kind, &mut self.locals);
        let rename = |local: &mut LocalId| *local = self.locals.0[*local].unwrap_or(*local);
        match &mut kind {
            StmtKind::Set(local, _) | StmtKind::Load(local, _) | StmtKind::Call(Call { result: Some(local), .. }) => {
                rename(local)
            }
            StmtKind::Asm(asm) => {
                for operand in &mut asm.outputs {
                    if let AsmValue::Output(local) = &mut operand.value {
                        rename(local);
                    }
                }
            }
            StmtKind::Check(check) => check.guarded = None,
            StmtKind::Block(block) => *block = self.block(*block, is_last),
            StmtKind::If { then, otherwise, .. } => {
                (*then, *otherwise) = (self.block(*then, is_last), self.block(*otherwise, is_last))
            }
            StmtKind::Loop { body, step, .. } => (*body, *step) = (self.block(*body, false), self.block(*step, false)),
            StmtKind::Switch { body, .. } => *body = self.block(*body, false),
            StmtKind::Label(label) | StmtKind::Goto(label) => *label = self.label(*label),
            StmtKind::Return(value) => {
                let assignment = self.result.zip(*value).map(|(result, value)| self.assign(result, value));
                let jump = (!is_last).then(|| StmtKind::Goto(*self.end.get_or_insert_with(|| self.body.fresh_label())));
                return [assignment, jump];
            }
            StmtKind::Store(..)
            | StmtKind::Copy { .. }
            | StmtKind::Zero(_)
            | StmtKind::Call(_)
            | StmtKind::Case(..)
            | StmtKind::Default
            | StmtKind::ComputedGoto(_)
            | StmtKind::Break
            | StmtKind::Continue
            | StmtKind::Pragma(_)
            | StmtKind::Note(_) => {}
        }
        [Some(kind), None]
    }
}
