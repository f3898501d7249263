//! The rules for calls of the C library and of builtins.

use cordon_ir::{ExprId, ExprKind, TypeId};
use cordon_libc::{Extent, Family, Function, Parameter, Quantity, Returned, Role, Unit, Usage};

use super::calls::Site;
use super::{Checked, Checker, require};
use crate::pool_types::{Cell, Source};

impl Checker<'_> {
    pub(super) fn call_library(&self, site: &Site<'_>, function: &Function) -> Checked {
        let result = site.result.and_then(|result| result.cell);
        let family = function.format().map(|(_, family, _)| family);
        match function.role {
            Some(role @ (Role::VaStart | Role::VaArg | Role::VaCopy | Role::VaEnd)) => {
                return self.variadic(site, role);
            }
            Some(Role::AtomicLoad | Role::AtomicStore | Role::AtomicExchange | Role::AtomicUpdate) => {
                return self.atomic(site, function);
            }
            Some(Role::Sort) => return self.sort(site),
            Some(Role::Realloc) => self.both(site.arguments[0].cell, result)?,
            _ => {}
        }
        function.copies.iter().try_for_each(|it| self.copied(site, function, [it.to, it.from]))?;
        for (position, argument) in site.arguments.iter().enumerate() {
            let Some(cell) = argument.cell.filter(|_| self.module.types.is_pointer(argument.ty)) else { continue };
            match (function.parameters.get(position), family) {
                (Some(parameter), _) => self.parameter(site, function, position, parameter, cell)?,
                (None, Some(Family::Scan)) => {
                    require(self.node(cell).holds_bytes, "scanned bytes are not allowed for")?
                }
                (None, None) if function.variadic => self.open(cell)?,
                (None, _) => {}
            }
        }
        match site.result {
            Some(it) if !self.module.types.is_pointer(it.ty) => {
                require(result.is_none_or(|cell| self.node(cell).holds_bytes), "a result's bytes are not allowed for")
            }
            _ => result.map_or(Ok(()), |cell| self.given(site, function, &function.result, cell)),
        }
    }

    fn both(&self, a: Option<Cell>, b: Option<Cell>) -> Checked {
        a.zip(b).map_or(Ok(()), |(a, b)| self.same(a, b))
    }

    fn parameter(&self, site: &Site<'_>, function: &Function, position: usize, it: &Parameter, cell: Cell) -> Checked {
        if it.kept || matches!(it.usage, Usage::Value | Usage::Unknown | Usage::Callback | Usage::Handle) {
            return self.open(cell);
        }
        if let Some(stored) = &it.stores {
            return self.given(site, function, stored, self.pointer_at(cell)?);
        }
        let is_copied = function.copies.iter().any(|copied| copied.to == position || copied.from == position);
        if is_copied || it.usage == Usage::VaList && matches!(function.format(), Some((_, Family::Print, _))) {
            return Ok(());
        }
        let follows_pointers = match &it.usage {
            Usage::Read(extent) | Usage::Write(extent) | Usage::Update(extent) => extent.unit == Unit::Item,
            Usage::Address | Usage::String { .. } | Usage::Format(..) | Usage::Fill(_) => false,
            _ => true,
        };
        let name = &function.name;
        let zeroes = name.ends_with("bzero") || name.starts_with("memset") && site.arguments[1].constant == Some(0);
        require(self.node(cell).holds_foreign || !follows_pointers, "the C library follows a closed pointer")?;
        require(self.node(cell).holds_bytes || !it.is_written() || zeroes, "written bytes are not allowed for")
    }

    /// The destination takes any bytes, or the two sides are one cell, or they agree on a type as large as the copy.
    fn copied(&self, site: &Site<'_>, function: &Function, sides: [usize; 2]) -> Checked {
        let [Some(to), Some(from)] = sides.map(|side| site.arguments[side].cell) else { return Ok(()) };
        let size = match function.parameters[sides[0]].usage {
            Usage::Write(Extent { count: Quantity::Argument(size), unit: Unit::Byte }) => site.arguments[size].constant,
            _ => None,
        };
        let agrees = |ty: TypeId| Some(self.size(ty).into()) == size && self.copy([to, from], ty).is_ok();
        let uncast = |side: &ExprId| match self.module.exprs[*side].kind {
            ExprKind::Convert(operand) => Some(operand),
            _ => None,
        };
        let written = sides.into_iter().flat_map(|side| std::iter::successors(Some(site.call.arguments[side]), uncast));
        let mut items = written.filter_map(|side| self.module.types.pointee(self.module.type_of(side)));
        if self.node(to).holds_bytes || items.any(agrees) { Ok(()) } else { self.same(to, from) }
    }

    fn given(&self, site: &Site<'_>, function: &Function, returned: &Returned, cell: Cell) -> Checked {
        let source = returned.source().map(|position| site.arguments[position]);
        self.both(source.and_then(|it| it.cell), Some(cell))?;
        match (returned, function.role) {
            (Returned::Argument(_), _) => Ok(()),
            (Returned::Into(_), _) => {
                let pointee = source.and_then(|it| self.module.types.pointee(it.ty));
                self.repeats(cell, pointee.map_or(1, |it| self.size(it).max(1)))
            }
            (Returned::Fresh(_) | Returned::FreshString, role) => {
                self.same(cell, *self.cells.blocks.get(&site.statement).ok_or("a block has no cell")?)?;
                let [stack, heap] = [Source::Alloca, Source::Heap].map(|kind| kind(self.owner, site.statement));
                self.holds(cell, stack).or(self.holds(cell, heap))?;
                match role {
                    Some(Role::Malloc | Role::Calloc | Role::Realloc | Role::Memalign | Role::Alloca) => Ok(()),
                    Some(Role::Duplicate) => require(self.node(cell).holds_bytes, "a string is not allowed for"),
                    _ => self.open(cell),
                }
            }
            _ => self.open(cell),
        }
    }

    /// The guard checks what `va_arg` gives, so this matters only to the graph.
    fn variadic(&self, site: &Site<'_>, role: Role) -> Checked {
        let lists = site.arguments.iter().filter_map(|argument| argument.cell);
        let held = lists.map(|list| self.pointer_at(list)).collect::<Checked<Vec<Cell>>>()?;
        match (role, &held[..], site.result.and_then(|it| Some((it.cell?, self.module.types.is_pointer(it.ty))))) {
            (Role::VaStart, &[held], _) => self.both(Some(held), self.cells.rest),
            (Role::VaCopy, &[to, from], _) => self.same(to, from),
            (Role::VaArg, &[held], Some((result, true))) => self.same(self.pointer_at(held)?, result),
            (Role::VaArg, _, Some((result, _))) => self.open(result),
            _ => Ok(()),
        }
    }

    fn atomic(&self, site: &Site<'_>, function: &Function) -> Checked {
        let object = site.arguments[0];
        let ty = self.module.types.pointee(object.ty);
        let (Some(cell), Some(ty), Some(scalar)) = (object.cell, ty, ty.and_then(|ty| self.scalar(ty))) else {
            return self.call_foreign(site);
        };
        let held = self.target(cell, scalar)?;
        for (parameter, operand) in function.parameters.iter().zip(&site.arguments) {
            match (parameter.name, operand.cell) {
                ("expected", Some(expected)) => self.copy([expected, cell], ty)?,
                ("value", value) => self.both(held, value)?,
                _ => {}
            }
        }
        self.both(held, site.result.and_then(|result| result.cell))?;
        held.filter(|_| function.role == Some(Role::AtomicUpdate)).map_or(Ok(()), |moved| self.open(moved))
    }

    /// `qsort` moves whole elements, and calls the comparison with two of them and any context.
    fn sort(&self, site: &Site<'_>) -> Checked {
        let [base, _, size, compare, ref context @ ..] = site.arguments[..] else { return self.call_foreign(site) };
        base.cell.map_or(Ok(()), |elements| self.repeats(elements, size.constant.map_or(1, |size| size as i64)))?;
        if compare.cell.is_none() {
            return Ok(());
        }
        let arguments = [base, base].iter().chain(context).copied().collect();
        self.call_through(&Site { arguments, result: None, ..*site }, compare)?;
        let targets = self.cells.calls.get(&site.statement).into_iter().flat_map(|call| &call.targets);
        let mut callees = targets.filter_map(|target| self.types.functions.get(&target.callee));
        require(callees.all(|callee| callee.escaping.is_empty()), "the C library cannot supply a comparison's nodes")
    }
}
