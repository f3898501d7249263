//! Copies code into a function, with locals and labels of its own.

use cordon_analysis::effects::Effects;
use cordon_analysis::nesting::Nesting;
use cordon_base::Loc;
use cordon_ir::*;
use rustc_hash::FxHashMap;

/// What replaces the call `id` of the function whose body is `inner`. With a `place`, all of it is said to be there.
pub fn inline_call(
    module: &mut Module,
    body: &mut Body,
    inner: &Body,
    place: Option<Loc>,
    id: StmtId,
    call: &Call,
) -> BlockId {
    Splice { callee: Some(inner), place, ..Splice::new(module, body) }.expand(inner, id, call)
}

/// The statements within a loop, if it is short, frees nothing and can be copied.
pub fn copyable_loop<'a>(
    module: &Module,
    body: &Body,
    nesting: &'a Nesting,
    effects: &Effects,
    id: StmtId,
    longest: usize,
) -> Option<&'a [StmtId]> {
    let StmtKind::Loop { body: first, step, .. } = body[id].kind else { return None };
    let statements = &nesting.order[nesting.span[first].start as usize..nesting.span[step].end as usize];
    let is_plain = |local: &Local| local.on_unwind.is_none() && !matches!(local.storage, Storage::Dynamic { .. });
    let is_tame = |kind: &StmtKind| {
        !matches!(kind, StmtKind::Asm(_))
            && !effects.may_free(module, kind)
            && kind.blocks().flat_map(|block| &body[block].locals).all(|&local| is_plain(&body[local]))
    };
    let is_copyable = statements.len() <= longest
        && statements.iter().chain([&id]).all(|&it| is_tame(&body[it].kind))
        && [first, step].iter().all(|&block| nesting.is_entered_only_from_above(body, block));
    is_copyable.then_some(statements)
}

/// The scope of a statement's copy, given its own; or `None` to leave it out.
pub type Edit<'a> = &'a dyn Fn(StmtId, Scope) -> Option<Scope>;

/// Runs an edited copy of a loop if all the `answers` are true, and otherwise the loop.
pub fn split_loop(module: &mut Module, body: &mut Body, id: StmtId, answers: &[LocalId], edit: Edit<'_>) -> StmtKind {
    let original = body[id].clone();
    let statements: Vec<StmtId> = original.kind.blocks().flat_map(|block| body.statements_in(block)).collect();
    // A jump out of the loop keeps its label.
    let mut labels = FxHashMap::default();
    for &id in &statements {
        if let StmtKind::Goto(label) = body[id].kind {
            labels.insert(label, label);
        }
    }
    for &id in &statements {
        if let StmtKind::Label(label) = body[id].kind {
            labels.remove(&label);
        }
    }
    let [copy, _] =
        Splice { edit: Some(edit), labels, ..Splice::new(module, body) }.statement(original.kind.clone(), false);
    let [then, otherwise] = [copy.expect("a loop is copied as a loop"), original.kind.clone()].map(|kind| {
        let statement = body.statements.push(Stmt { kind, ..original });
        body.block(vec![statement])
    });
    let answers: Vec<ExprId> = answers.iter().map(|&answer| module.read(body, answer)).collect();
    let all = answers.into_iter().reduce(|all, answer| module.binary(BinaryOp::And, all, answer));
    StmtKind::If { condition: all.unwrap_or_else(|| module.int(1, TypeId::INT)), then, otherwise }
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

struct Splice<'a> {
    module: &'a mut Module,
    body: &'a mut Body,
    /// The function that is copied from, unless that is `body` itself.
    callee: Option<&'a Body>,
    /// Where all the copied statements are said to be, if not at their own places.
    place: Option<Loc>,
    locals: Renaming,
    labels: FxHashMap<LabelId, LabelId>,
    result: Option<LocalId>,
    end: Option<LabelId>,
    /// Is there when code is copied within its own function.
    edit: Option<Edit<'a>>,
}

#[derive(Default)]
struct Renaming(FxHashMap<LocalId, LocalId>);

impl Substitution for Renaming {
    fn value(&mut self, module: &mut Module, value: ExprId) -> ExprId {
        let renamed = module.exprs.as_local(value).and_then(|local| self.0.get(&local).copied());
        renamed.map_or(value, |local| module.exprs.value(ExprKind::Local(local), module.type_of(value)))
    }

    fn place(&mut self, module: &mut Module, place: PlaceId) -> PlaceId {
        match module.exprs[place] {
            Place { kind: PlaceKind::Local(local), ty } if let Some(&local) = self.0.get(&local) => {
                module.exprs.place(PlaceKind::Local(local), ty)
            }
            _ => place,
        }
    }
}

impl<'a> Splice<'a> {
    fn new(module: &'a mut Module, body: &'a mut Body) -> Splice<'a> {
        let (locals, labels) = Default::default();
        Splice { module, body, callee: None, place: None, locals, labels, result: None, end: None, edit: None }
    }

    fn source(&self) -> &Body {
        self.callee.unwrap_or(self.body)
    }

    /// `{ parameters = arguments; { body } end:; }`
    fn expand(mut self, inner: &Body, id: StmtId, call: &Call) -> BlockId {
        let Stmt { loc, scope, .. } = self.body[id];
        self.result = call.result;
        let (mut parameters, mut kinds) = (Vec::new(), Vec::new());
        for (&parameter, &argument) in inner.parameters.iter().zip(&call.arguments) {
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
            && !ends_by_returning(inner, inner.root)
        {
            // A pointer that was never set is null, and a temporary is always set before it is read.
            let ty = self.module.types.unqualified(self.body[result].ty);
            kinds.push(StmtKind::Set(result, self.module.int(0, ty)));
        }
        kinds.push(StmtKind::Block(self.block(inner.root, true)));
        kinds.extend(self.end.map(StmtKind::Label));
        let statements = kinds.into_iter().map(|kind| self.body.statement(kind, loc, scope)).collect();
        self.body.blocks.push(Block { locals: parameters, statements })
    }

    fn declare(&mut self, local: LocalId) -> LocalId {
        let copy = self.body.locals.push(self.source()[local].clone());
        self.locals.0.insert(local, copy);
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
        *self.labels.entry(label).or_insert_with(|| self.body.fresh_label())
    }

    /// With `is_last`, control goes from the block's end straight to the end of the function.
    fn block(&mut self, block: BlockId, is_last: bool) -> BlockId {
        let Block { locals, statements: originals } = self.source()[block].clone();
        let locals = locals.into_iter().map(|local| self.declare(local)).collect();
        let mut statements = Vec::new();
        for (position, &id) in originals.iter().enumerate() {
            let Stmt { kind, loc, scope, safety } = self.source()[id].clone();
            let Some(scope) = self.edit.map_or(Some(scope), |edit| edit(id, scope)) else { continue };
            let (loc, is_last) = (self.place.unwrap_or(loc), is_last && position + 1 == originals.len());
            for kind in cordon_base::recurse(|| self.statement(kind, is_last)).into_iter().flatten() {
                statements.push(self.body.statements.push(Stmt { kind, loc, scope, safety }));
            }
        }
        self.body.blocks.push(Block { locals, statements })
    }

    fn statement(&mut self, mut kind: StmtKind, is_last: bool) -> [Option<StmtKind>; 2] {
        self.module.substitute_in(&mut kind, &mut self.locals);
        let rename = |local: &mut LocalId| *local = *self.locals.0.get(local).unwrap_or(local);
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
            StmtKind::Return(_) if self.edit.is_some() => {}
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
