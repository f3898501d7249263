//! New blocks: their bounds, and the zeroes that they start as if they hold pointers.

use super::bounded::Source;
use super::*;

impl Walker<'_> {
    /// The factors of the size that the callee's `alloc_size` promises.
    pub fn allocated_size(&self, call: &Call) -> Option<Vec<ExprId>> {
        let factors: Vec<ExprId> =
            self.marked_positions(call, "alloc_size")?.into_iter().map(|it| call.arguments[it]).collect();
        Some(factors).filter(|all| {
            self.is_total && !all.is_empty() && all.iter().all(|&it| self.types().is_integer(self.type_of(it)))
        })
    }

    /// It wraps, as only the size of a block that was not given does.
    pub fn product(&mut self, factors: &[ExprId]) -> ExprId {
        let first = self.base.unsigned(factors[0]);
        factors[1..].iter().fold(first, |product, &factor| self.base.modular(BinaryOp::Multiply, product, factor))
    }

    /// The bounds of a new block, in the largest unit that its size is plainly a multiple of.
    pub fn block_of(&mut self, pointer: ExprId, bytes: ExprId) -> Bounded {
        let constant = |value| {
            self.base.constant(value).and_then(|it| u64::try_from(it).ok()).filter(|it| (1..1 << 31).contains(it))
        };
        let unit = match self.base.module.exprs[bytes].kind {
            ExprKind::Binary(BinaryOp::Multiply, a, b) => constant(a).or(constant(b)),
            _ => constant(bytes),
        };
        let (unit, lower, origin) = (unit.unwrap_or(1), self.base.address(pointer), self.unnamed_origin(pointer));
        let count = self.base.by_constant(BinaryOp::Divide, bytes, unit);
        // No block is larger than the largest signed number, and a signed count compares best with an index.
        let count = self.base.module.convert(count, TypeId::PTRDIFF);
        Bounded::new(Reach::Within(self.base.elements(lower, count, unit, origin)), Source::Fresh)
    }

    /// Finds the registers whose values come to point to a type that must start as zeroes.
    pub fn find_zeroed_blocks(&mut self) {
        let mut copies = Vec::new();
        for id in self.base.body.walk() {
            let (exprs, statement, mut uses) = (&self.base.module.exprs, &self.base.body[id].kind, Vec::new());
            let register_in = |mut value: ExprId| {
                while let ExprKind::Convert(inner) = exprs[value].kind {
                    value = inner;
                }
                exprs.as_local(value)
            };
            statement.operands(|operand| {
                exprs.walk(operand, &mut |part| {
                    if let Operand::Value(value) = part
                        && let Some(pointee) = self.types().pointee(exprs[value].ty)
                        && let Some(register) = register_in(value)
                    {
                        uses.push((register, pointee));
                    }
                })
            });
            if let StmtKind::Set(local, value) = *statement {
                copies.extend(register_in(value).map(|source| (local, source)));
            }
            for (register, pointee) in uses {
                if self.zeroed[register].is_none() && self.must_start_zeroed(pointee) {
                    self.zeroed[register] = Some(pointee);
                }
            }
        }
        for (copy, source) in copies.into_iter().rev() {
            self.zeroed[source] = self.zeroed[source].or(self.zeroed[copy]);
        }
    }

    /// Zeroes a block that has just been given, if it is used for pointers.
    pub fn start_block(&mut self, pointer: ExprId, block: &Bounded, is_reallocation: bool) {
        let element = self.base.module.exprs.as_local(pointer).and_then(|register| self.zeroed[register]);
        let (Some(element), Some(Counted { count, size, .. })) = (element, block.range().and_then(|it| it.counted))
        else {
            return;
        };
        if is_reallocation {
            return self.list("what a reallocation adds is not zeroed");
        }
        let bytes = self.base.by_constant(BinaryOp::Multiply, count, size);
        let is_one =
            self.base.constant(bytes).is_some_and(|it| u64::try_from(it).ok() == self.types().size_of(element));
        self.when(pointer, |this| {
            if !is_one {
                return this.base.clear(pointer, bytes);
            }
            // The host drops those of these stores that the program repeats, where it would turn `memset` into `calloc`.
            let element = this.base.module.types.unqualified(element);
            let ty = this.base.module.types.pointer_to(element);
            let pointer = this.base.module.convert(pointer, ty);
            let place = this.base.module.deref(pointer);
            this.base.emit(StmtKind::Zero(place));
        });
    }

    /// Holds a function with `alloc_size` to that many bytes.
    pub fn check_allocated(&mut self, value: Bounded, pointer: ExprId) {
        let arguments = self.on_entry.clone().into_iter().map(|it| self.base.value_of(it)).collect();
        let Some(callee) = self.base.function.map(Callee::Direct) else { return };
        let Some(factors) = self.allocated_size(&Call { result: None, callee, arguments }) else { return };
        let bytes = self.product(&factors);
        let bounds = Some(Bounds::Bytes(self.base.value_term(bytes)));
        let block =
            Annotation { kind: PointerKind::Array, bounds, notation: Notation::Deputy, ..Annotation::default() };
        let ty = self.base.module.types.with_annotation(TypeId::VOID_POINTER, block);
        let declaration = self.declaration_for(ty, pointer, Binding::default());
        self.meet(value, pointer, ty, declaration, "the function's 'alloc_size'");
    }
}
