//! Shares look-ups: a pointer's object is found once, outside loops where it can be, and not at all if it is known.
//!
//! A `Resolve` is safe for any address, so one may be added anywhere that its pointer and handle are in step.

use cordon_analysis::dataflow;
use cordon_analysis::nesting::Nesting;
use cordon_base::IndexMap;
use cordon_ir::cfg::Cfg;
use cordon_ir::*;
use cranelift_entity::SecondaryMap;
use fixedbitset::FixedBitSet;

/// A look-up is not hoisted from deep within a loop of more statements than this.
const LONGEST_LOOP: usize = 600;

pub fn share(module: &mut Module, body: &mut Body) {
    let pointers = pointers_of_handles(module, body);
    describe_before_loops(module, body);
    resolve_before_loops(module, body, &pointers);
    drop_repeated(module, body);
    if resolve_at_definitions(module, body, &pointers) {
        drop_repeated(module, body);
    }
    crate::sink::sink(module, body);
    fuse_with_definitions(module, body);
}

/// The handle that a statement resolves in place, and its pointer.
fn as_resolve(module: &Module, statement: &StmtKind) -> Option<(LocalId, ExprId)> {
    match statement {
        StmtKind::Call(call) if module.primitive(call) == Some(Primitive::Resolve) => {
            Some((call.result?, call.arguments[1]))
        }
        _ => None,
    }
}

fn pointers_of_handles(module: &Module, body: &Body) -> IndexMap<LocalId, ExprId> {
    body.walk().into_iter().filter_map(|id| as_resolve(module, &body[id].kind)).collect()
}

fn resolve(module: &mut Module, body: &mut Body, handle: LocalId, pointer: ExprId, beside: StmtId) -> StmtId {
    let arguments = vec![module.read(body, handle), pointer];
    let call = module.primitive_call(Some(handle), Primitive::Resolve, arguments);
    body.generated(call, body[beside].loc)
}

/// Resolves, before a loop, each handle that the loop resolves and does not fetch anew.
fn resolve_before_loops(module: &mut Module, body: &mut Body, pointers: &IndexMap<LocalId, ExprId>) {
    let nesting = Nesting::new(body);
    // For each handle, the positions of the statements that fetch it, and that copy it.
    let mut fetches: SecondaryMap<LocalId, Vec<u32>> = SecondaryMap::new();
    let mut copies: SecondaryMap<LocalId, Vec<u32>> = SecondaryMap::new();
    for (position, &id) in (0..).zip(&nesting.order) {
        match &body[id].kind {
            StmtKind::Set(handle, value) if module.exprs.as_local(*value).is_some() => copies[*handle].push(position),
            kind if as_resolve(module, kind).is_none() => kind.results(|handle| fetches[handle].push(position)),
            _ => {}
        }
    }
    let mut wanted: SecondaryMap<StmtId, Vec<LocalId>> = SecondaryMap::new();
    for &id in &nesting.order {
        let Some((handle, pointer)) = as_resolve(module, &body[id].kind) else { continue };
        let Some(pointer) = module.exprs.as_local(pointer) else { continue };
        let mut outermost = None;
        for owner in nesting.enclosing(id).filter_map(|block| nesting.owner[block]) {
            let StmtKind::Loop { body: first, step, .. } = body[owner].kind else { continue };
            let span = nesting.span[first].start..nesting.span[step].end;
            let any_within = |positions: &[u32]| {
                positions.get(positions.partition_point(|&at| at < span.start)).is_some_and(|at| span.contains(at))
            };
            let has_value_before =
                body[pointer].name.is_some() && nesting.home[pointer].is_none_or(|it| nesting.contains(it, owner));
            // In an interpreter's loop, most of the arms are not run before the loop is entered again.
            let is_long_shot = span.len() > LONGEST_LOOP
                && nesting.enclosing(id).nth(2).is_some_and(|it| span.contains(&nesting.span[it].start));
            if is_long_shot || any_within(&fetches[handle]) || (any_within(&copies[handle]) && !has_value_before) {
                break;
            }
            outermost = Some(owner);
        }
        if let Some(owner) = outermost.filter(|&owner| !wanted[owner].contains(&handle)) {
            wanted[owner].push(handle);
        }
    }
    body.rewrite(|body, id, out| {
        out.extend(wanted[id].iter().map(|&handle| resolve(module, body, handle, pointers[&handle], id)));
        out.push(id);
    });
}

/// Fills in a local's descriptor before the loops that use it, as far out as the local lives.
fn describe_before_loops(module: &Module, body: &mut Body) {
    let is_description =
        |kind: &StmtKind| matches!(kind, StmtKind::Call(call) if module.primitive(call) == Some(Primitive::Describe));
    if !body.statements.values().any(|statement| is_description(&statement.kind)) {
        return;
    }
    let nesting = Nesting::new(body);
    let mut hoisted: SecondaryMap<StmtId, Vec<StmtId>> = SecondaryMap::new();
    let mut moves: SecondaryMap<StmtId, bool> = SecondaryMap::new();
    for &id in nesting.order.iter().filter(|&&id| is_description(&body[id].kind)) {
        let (mut homes, mut is_constant) = (Vec::new(), true);
        body[id].kind.operands(|operand| {
            module.exprs.registers(operand, |_| is_constant = false);
            module.exprs.locals(operand, |local| homes.extend(nesting.home[local]));
        });
        let is_short_loop = |&owner: &StmtId| match body[owner].kind {
            StmtKind::Loop { body: first, step, .. } => {
                nesting.span[first].len() <= LONGEST_LOOP
                    && homes.iter().all(|&home| nesting.contains(home, owner))
                    && [first, step].iter().all(|&block| nesting.is_entered_only_from_above(body, block))
            }
            _ => false,
        };
        let owners = nesting.enclosing(id).filter_map(|block| nesting.owner[block]);
        if let Some(owner) = owners.filter(is_short_loop).last().filter(|_| is_constant) {
            hoisted[owner].push(id);
            moves[id] = true;
        }
    }
    body.rewrite(|_, id, out| {
        out.extend(&hoisted[id]);
        out.extend((!moves[id]).then_some(id));
    });
}

/// The register that a statement copies, perhaps to another form.
fn copied(module: &Module, statement: &StmtKind) -> Option<LocalId> {
    match statement {
        StmtKind::Set(_, value) => module.exprs.as_local(*value),
        StmtKind::Call(call) if matches!(module.primitive(call), Some(Primitive::Vet | Primitive::Exact)) => {
            module.exprs.as_local(call.arguments[0])
        }
        _ => None,
    }
}

/// Whether a statement that sets a handle may leave it zero. A copy is as its source is.
fn may_give_zero(module: &Module, statement: &StmtKind) -> bool {
    match statement {
        StmtKind::Call(call) => !matches!(
            module.primitive(call),
            Some(
                Primitive::Resolve
                    | Primitive::Resolved
                    | Primitive::Lookup
                    | Primitive::LookupLoaded
                    | Primitive::LookupVariable
                    | Primitive::Fresh
                    | Primitive::Describe
                    | Primitive::Narrow
            )
        ),
        StmtKind::Set(_, value) => match module.exprs[*value].kind {
            ExprKind::Convert(address) => !matches!(module.exprs[address].kind, ExprKind::AddressOf(_)),
            _ => true,
        },
        _ => true,
    }
}

/// Drops each `Resolve`, and each test for zero, of a handle that cannot be zero.
fn drop_repeated(module: &mut Module, body: &mut Body) {
    let mut numbers: SecondaryMap<LocalId, Option<usize>> = SecondaryMap::new();
    let mut count = 0;
    for id in body.walk() {
        let kind = &body[id].kind;
        if !may_give_zero(module, kind) || (body[id].scope == Scope::Generated && copied(module, kind).is_some()) {
            kind.results(|handle| {
                if numbers[handle].is_none() {
                    (numbers[handle], count) = (Some(count), count + 1);
                }
            });
        }
    }
    let step = |module: &Module, kind: &StmtKind, resolved: &mut FixedBitSet| {
        let source = copied(module, kind).and_then(|source| numbers[source]);
        let known = source.map_or_else(|| !may_give_zero(module, kind), |source| resolved[source]);
        kind.results(|handle| numbers[handle].into_iter().for_each(|number| resolved.set(number, known)));
    };
    let cfg = Cfg::new(body);
    let solved = dataflow::forward(&cfg, FixedBitSet::with_capacity(count), |node, resolved| {
        cfg.nodes[node].statements.iter().for_each(|&id| step(module, &body[id].kind, resolved));
    });
    let mut repeated: SecondaryMap<StmtId, bool> = SecondaryMap::new();
    for (node, mut resolved) in solved {
        for &id in &cfg.nodes[node].statements {
            let handle = as_resolve(module, &body[id].kind).and_then(|(handle, _)| numbers[handle]);
            repeated[id] = handle.is_some_and(|number| resolved[number]);
            if let StmtKind::Call(call) = &mut body[id].kind
                && module.primitive(call) == Some(Primitive::Record)
                && module.exprs.as_local(call.arguments[2]).and_then(|it| numbers[it]).is_some_and(|it| resolved[it])
            {
                RecordTests::remove(module, call, RecordTests::ZERO);
            }
            step(module, &body[id].kind, &mut resolved);
        }
    }
    body.retain(|id| !repeated[id]);
}

fn jumps_from_assembly(statement: &StmtKind) -> bool {
    matches!(statement, StmtKind::Asm(asm) if !asm.labels.is_empty() && !asm.outputs.is_empty())
}

/// Where a handle would be resolved in many more places than it is set, resolves it as it is set instead.
fn resolve_at_definitions(module: &mut Module, body: &mut Body, pointers: &IndexMap<LocalId, ExprId>) -> bool {
    let mut balance: SecondaryMap<LocalId, i32> = SecondaryMap::new();
    body.parameters.iter().for_each(|&parameter| balance[parameter] -= 2);
    for id in body.walk() {
        let weight = match &body[id].kind {
            kind if as_resolve(module, kind).is_some() => 1,
            kind if may_give_zero(module, kind) => -2,
            _ => 0,
        };
        body[id].kind.results(|handle| balance[handle] += weight);
        if jumps_from_assembly(&body[id].kind) {
            // The handles of its outputs are cleared before it runs, while their pointers still have the old values.
            return false;
        }
    }
    let mut changed = false;
    body.rewrite(|body, id, out| {
        out.push(id);
        let mut eager = None;
        body[id].kind.results(|handle| eager = pointers.get_key_value(&handle).filter(|_| balance[handle] > 0));
        if let Some((&handle, &pointer)) = eager.filter(|_| may_give_zero(module, &body[id].kind)) {
            out.push(resolve(module, body, handle, pointer, id));
            changed = true;
        }
    });
    changed
}

/// Joins a `Resolve` to the statement that set its handle, where control runs straight from one to the other.
fn fuse_with_definitions(module: &mut Module, body: &mut Body) {
    for block in body.all_blocks() {
        let mut open: IndexMap<LocalId, StmtId> = IndexMap::default();
        let mut statements = std::mem::take(&mut body[block].statements);
        statements.retain(|&id| {
            if let Some((handle, pointer)) = as_resolve(module, &body[id].kind)
                && let Some(definition) = open.swap_remove(&handle)
            {
                body[definition].kind = match &body[definition].kind {
                    StmtKind::Call(call) => {
                        module.primitive_call(Some(handle), Primitive::LookupLoaded, call.arguments.clone())
                    }
                    _ => module.primitive_call(Some(handle), Primitive::Lookup, vec![pointer]),
                };
                return false;
            }
            match &body[id].kind {
                StmtKind::Set(handle, value) if module.exprs.as_int(*value) == Some(0) => _ = open.insert(*handle, id),
                StmtKind::Call(call) if module.primitive(call) == Some(Primitive::Recorded) => {
                    open.extend(call.result.map(|handle| (handle, id)));
                }
                StmtKind::Label(_) | StmtKind::Case(..) | StmtKind::Default => open.clear(),
                kind if kind.blocks().next().is_some() || jumps_from_assembly(kind) => open.clear(),
                kind => kind.results(|register| _ = open.swap_remove(&register)),
            }
            true
        });
        body[block].statements = statements;
    }
}
