//! The rules for a function's interface, and for the calls that bind it.

use cordon_ir::*;
use cordon_libc::{Called, Role};
use rustc_hash::{FxHashMap, FxHashSet};

use super::nodes::successors;
use super::{Checked, Checker, require};
use crate::pool_types::{Cell, Function, NodeId, Scalar, ScalarKind, Source, Target};

/// One value that a call passes or takes.
#[derive(Clone, Copy)]
pub struct Operand {
    pub cell: Option<Cell>,
    pub ty: TypeId,
    pub constant: Option<i128>,
}

pub struct Site<'a> {
    pub statement: StmtId,
    pub call: &'a Call,
    pub arguments: Vec<Operand>,
    pub result: Option<Operand>,
}

impl Checker<'_> {
    /// The parameters receive what the interface says, and nothing that it leads to is the function's own.
    pub(super) fn interface(&self, body: &Body) -> Checked {
        let (cells, types) = (self.cells, &self.module.types);
        let signature = types.signature(self.module.globals[self.owner].ty).ok_or("it is no function")?;
        let has_cell = |ty| types.is_pointer(ty) || types.is_aggregate(ty);
        let is_whole = self.types.functions.contains_key(&self.owner)
            && body.parameters.iter().map(|&it| has_cell(body[it].ty)).eq(cells.parameters.iter().map(Option::is_some))
            && (cells.result.is_some(), cells.rest.is_some()) == (has_cell(signature.result), signature.variadic);
        require(is_whole, "a function's interface is not its type's")?;
        for (&parameter, &passed) in body.parameters.iter().zip(&cells.parameters) {
            match (body[parameter].storage, self.scalar(body[parameter].ty), passed) {
                (Storage::Register, _, None) => {}
                (Storage::Register, _, Some(passed)) => self.same(self.local(parameter)?, passed)?,
                (_, None, Some(passed)) => self.copy([self.local(parameter)?, passed], body[parameter].ty)?,
                (_, Some(_), Some(passed)) => self.same(self.pointer_at(self.local(parameter)?)?, passed)?,
                (_, scalar, None) => drop(self.field(self.local(parameter)?, scalar.ok_or("it has no type")?)?),
            }
        }
        for (id, _) in body.locals.iter().filter(|(_, local)| local.storage != Storage::Register) {
            self.holds(self.local(id)?, Source::Local(self.owner, id))?;
        }
        let escaping: FxHashSet<NodeId> = cells.escaping.iter().copied().collect();
        let visible = cells.parameters.iter().chain([&cells.result, &cells.rest]).flatten().map(|cell| cell.node);
        for id in visible.chain(cells.escaping.iter().flat_map(|&node| successors(&self.types.nodes[node]))) {
            let node = &self.types.nodes[id];
            require(node.is_shared != escaping.contains(&id), "a node outlives the function that owns it")?;
            require(node.is_open || !self.entries.contains(&self.owner), "an entry's interface is closed")?;
        }
        Ok(())
    }

    pub(super) fn call(&self, body: &Body, statement: StmtId, call: &Call) -> Checked {
        let Module { types, exprs, .. } = self.module;
        let argument =
            |&it: &ExprId| Ok(Operand { cell: self.value(it)?, ty: exprs[it].ty, constant: exprs.as_int(it) });
        let result = |it: LocalId| {
            let has_cell = types.is_pointer(body[it].ty) || types.is_aggregate(body[it].ty);
            Ok(Operand { cell: has_cell.then(|| self.local(it)).transpose()?, ty: body[it].ty, constant: None })
        };
        let arguments = call.arguments.iter().map(argument).collect::<Checked<_>>()?;
        let site = Site { statement, call, arguments, result: call.result.map(result).transpose()? };
        match call.callee {
            Callee::Indirect(pointer) => self.call_through(&site, argument(&pointer)?),
            Callee::Direct(named) if self.body(self.definition(named)).is_some() => {
                let global = &self.module.globals[named];
                let is_weak = global.inline == Inline::Only || self.module.has_attribute(named, "weak");
                if is_weak && global.linkage == Linkage::External {
                    self.call_foreign(&site)?;
                }
                match self.cells.calls.get(&statement).map(|call| &call.targets[..]) {
                    Some([target]) if target.callee == self.definition(named) => self.bind(&site, target),
                    _ => Err("a direct call has the wrong target"),
                }
            }
            _ => match self.library.called(self.module, call) {
                Called::Modelled(function) => self.call_library(&site, &function),
                Called::Unmodelled | Called::Other => self.call_foreign(&site),
            },
        }
    }

    /// The guard lets a closed call reach only its targets.
    pub(super) fn call_through(&self, site: &Site<'_>, pointer: Operand) -> Checked {
        let types = &self.module.types;
        let call = self.cells.calls.get(&site.statement).ok_or("an indirect call has no targets")?;
        if call.is_open {
            self.call_foreign(site)?;
        } else if let Some((node, called)) = pointer.cell.map(|cell| self.node(cell)).zip(types.pointee(pointer.ty)) {
            require(!node.is_open, "a call through an open pointer is closed")?;
            let listed: FxHashSet<GlobalId> = call.targets.iter().map(|target| target.callee).collect();
            let is_callable = |id| self.module.globals.get(id).is_some_and(|it| types.same_unqualified(it.ty, called));
            let is_missed = |it: &Source| matches!(*it, Source::Static(id) if !listed.contains(&id) && is_callable(id));
            require(!node.objects.iter().any(is_missed), "a call leaves out a function that its pointer leads to")?;
        }
        call.targets.iter().try_for_each(|target| match self.library.function(self.module, target.callee) {
            None if self.body(target.callee).is_some() => self.bind(site, target),
            Some(it) if it.parameters.len() <= site.arguments.len() && it.role != Some(Role::Sort) => {
                self.call_library(site, it)
            }
            _ => self.call_foreign(site),
        })
    }

    pub(super) fn call_foreign(&self, site: &Site<'_>) -> Checked {
        site.arguments.iter().chain(&site.result).filter_map(|it| it.cell).try_for_each(|cell| self.open(cell))
    }

    fn bind(&self, site: &Site<'_>, target: &Target) -> Checked {
        let callee: &Function = self.types.functions.get(&target.callee).ok_or("a callee has no types")?;
        let supplied: FxHashMap<NodeId, Cell> = target.nodes.iter().copied().collect();
        let here = |cell: Cell| match supplied.get(&cell.node) {
            _ if self.node(cell).is_shared => Ok(cell),
            Some(start) => Ok(start.plus(cell.offset)),
            None => Err("a call does not supply one of its callee's nodes"),
        };
        callee.escaping.iter().try_for_each(|&node| self.instance(Cell { node, offset: 0 }, &here))?;
        let (types, body) = (&self.module.types, self.body(target.callee).ok_or("a callee has no body")?);
        let are_alike = |a, b| types.is_aggregate(a) == types.is_aggregate(b);
        let registers = |ty| {
            let is_float = |it: Scalar| matches!(it.kind, ScalarKind::Float | ScalarKind::Vector);
            (
                (self.size(ty) as u64).div_ceil(8),
                types.any_part(ty, &mut |part| self.scalar(part).is_some_and(is_float)),
            )
        };
        let are_in_place = body
            .parameters
            .iter()
            .zip(&site.arguments)
            .all(|(&it, given)| registers(body[it].ty) == registers(given.ty));
        for (position, (&parameter, formal)) in body.parameters.iter().zip(&callee.parameters).enumerate() {
            let Some(formal) = formal.map(here).transpose()? else { continue };
            match site.arguments.get(position).filter(|_| are_in_place) {
                Some(&Operand { cell: Some(cell), ty, .. }) if are_alike(ty, body[parameter].ty) => {
                    self.same(formal, cell)?
                }
                Some(it) if it.constant == Some(0) => {}
                Some(it) if it.cell.is_none() && self.scalar(it.ty) == self.scalar(body[parameter].ty) => {}
                _ => self.open(formal)?,
            }
        }
        if let Some(rest) = callee.rest {
            for argument in site.arguments.iter().skip(body.parameters.len()).filter(|it| types.is_pointer(it.ty)) {
                argument.cell.map_or(Ok(()), |cell| self.same(self.pointer_at(here(rest)?)?, cell))?;
            }
        }
        let Some(Operand { cell: Some(result), ty, .. }) = site.result else { return Ok(()) };
        let signature = types.signature(self.module.globals[target.callee].ty).ok_or("a callee is no function")?;
        match callee.result {
            Some(formal) if are_alike(ty, signature.result) => self.same(here(formal)?, result),
            _ => self.open(result),
        }
    }

    /// The caller's node has all that the callee relies on or does, and the callee allows for all that the caller does.
    fn instance(&self, start: Cell, here: &impl Fn(Cell) -> Checked<Cell>) -> Checked {
        let there = here(start)?;
        let (formal, actual) = (self.node(start), self.node(there));
        self.repeats(there, formal.period)?;
        require(formal.is_open >= actual.is_open, "an open node is passed as a closed one")?;
        let is_as_exposed = actual.is_open_everywhere >= formal.is_open_everywhere
            && actual.holds_bytes >= formal.holds_bytes
            && actual.holds_foreign >= formal.holds_foreign;
        require(is_as_exposed, "a callee exposes a node that its caller takes to be private")?;
        formal.objects.iter().try_for_each(|&object| self.holds(there, object))?;
        for (&offset, field) in &formal.fields {
            let found = self.field(there.plus(offset), field.scalar)?;
            let agrees = field.is_mixed >= found.is_mixed && found.is_mixed_everywhere >= field.is_mixed_everywhere;
            require(agrees, "a field is mixed on only one side of a call")?;
            if let Some(target) = field.target {
                self.same(here(target)?, found.target.ok_or("a pointer has no target")?)?;
            }
        }
        formal.members.iter().try_for_each(|(&offset, it)| self.lies_at(here(it.view)?, there.plus(offset), it.length))
    }
}
