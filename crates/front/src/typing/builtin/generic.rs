//! The builtins whose types depend on their arguments, or whose arguments are not ordinary values.

use super::*;

/// Where the type of a result comes from. The arguments are passed as they are.
#[derive(Clone, Copy)]
enum Rule {
    Fixed(TypeId),
    FirstArgument,
    /// The element of the first argument, which is a vector.
    Lane,
    /// What the first argument points to.
    Pointee,
}

/// The rule, and whether the builtin is pure.
fn rule_for(name: &str) -> Option<(Rule, bool)> {
    Some(match name {
        "isnan" | "isinf" | "isfinite" | "isnormal" | "isinf_sign" | "signbit" | "fpclassify" | "issignaling"
        | "issubnormal" | "iszero" | "isfpclass" | "iseqsig" | "isgreater" | "isgreaterequal" | "isless"
        | "islessequal" | "islessgreater" | "isunordered" | "clzg" | "ctzg" | "clrsbg" | "ffsg" | "parityg"
        | "popcountg" => (Rule::Fixed(TypeId::INT), true),
        "is_aligned" => (Rule::Fixed(TypeId::BOOL), true),
        "add_overflow" | "sub_overflow" | "mul_overflow" => (Rule::Fixed(TypeId::BOOL), false),
        "cpu_supports" | "cpu_is" => (Rule::Fixed(TypeId::INT), false),
        "nontemporal_store" | "clear_padding" => (Rule::Fixed(TypeId::VOID), false),
        "nontemporal_load" => (Rule::Pointee, false),
        "shuffle" | "align_up" | "align_down" | "assoc_barrier" | "nondeterministic_value" => {
            (Rule::FirstArgument, true)
        }
        "speculation_safe_value" => (Rule::FirstArgument, false),
        _ if name.starts_with("elementwise_") => (Rule::FirstArgument, true),
        _ if name.starts_with("reduce_") => (Rule::Lane, true),
        _ => return None,
    })
}

impl Typer<'_> {
    pub(super) fn generic_builtin(&mut self, stem: &str, call: BuiltinCall<'_>) -> Option<ExprId> {
        let result = match (stem, call.arguments) {
            ("va_start" | "c23_va_start" | "ms_va_start", &[list, ..]) => {
                let name = self.module.names.intern(&format!("__builtin_{}", stem.trim_start_matches("c23_")));
                Some(self.list_operation(BuiltinCall { name, ..call }, &[list]))
            }
            ("va_end" | "ms_va_end", [_]) | ("va_copy" | "ms_va_copy", [_, _]) => {
                Some(self.list_operation(call, call.arguments))
            }
            ("constant_p", &[operand]) => Some(self.constant_p(operand, call)),
            ("object_size" | "dynamic_object_size", &[pointer, kind]) => self.object_size(pointer, kind, call),
            ("classify_type", &[operand]) => Some(self.classify_type(operand, call.loc)),
            ("LINE", []) => Some(self.int(call.loc.line.into(), TypeId::INT, call.loc)),
            ("FUNCTION", []) => {
                let name = self.function_name(false, call.loc);
                Some(self.value(name))
            }
            ("FILE", []) => Some(self.file_name(call.loc)),
            ("complex", [_, _]) => self.at_least(2, call).map(|parts| {
                let imaginary = self.convert(parts[1], self.ty(parts[0]));
                self.complex(parts[0], imaginary, call.loc)
            }),
            ("add_overflow_p" | "sub_overflow_p" | "mul_overflow_p", [_, _, _]) => self.overflow_test(call),
            ("shufflevector", _) => self.shuffle_vector(call),
            ("tgmath", _) => self.type_generic_call(call),
            _ => {
                let (rule, pure) = rule_for(stem)?;
                self.by_rule(rule, pure, call)
            }
        };
        Some(result.unwrap_or_else(|| self.invalid(call.loc)))
    }

    fn by_rule(&mut self, rule: Rule, pure: bool, call: BuiltinCall<'_>) -> Option<ExprId> {
        let arguments = self.at_least(1, call)?;
        let first = self.ty(arguments[0]);
        let ty = match rule {
            Rule::Fixed(ty) => Some(ty),
            Rule::FirstArgument => Some(first),
            Rule::Lane => self.types().element(first),
            Rule::Pointee => self.types().pointee(first),
        };
        Some(match ty {
            Some(ty) => self.builtin(call, arguments, ty, pure),
            None => self.reject_first_argument(call, first),
        })
    }

    pub(super) fn reject_first_argument(&mut self, call: BuiltinCall<'_>, ty: TypeId) -> ExprId {
        self.reject(call.loc, format!("'{}' cannot be applied to '{}'", self.text(call.name), self.spell(ty)))
    }

    /// The last argument gives only a type, which for a bit-field is one that the IR does not have.
    fn overflow_test(&mut self, call: BuiltinCall<'_>) -> Option<ExprId> {
        let arguments = self.at_least(3, call)?;
        if self.bit_field_width_of(arguments[2]).is_some() {
            return Some(self.reject(call.loc, "testing for overflow of a bit-field is not supported"));
        }
        Some(self.builtin(call, arguments, TypeId::BOOL, true))
    }

    fn list_operation(&mut self, call: BuiltinCall<'_>, lists: &[ast::ExprId]) -> ExprId {
        let lists = lists.iter().map(|&list| self.list_address(list)).collect();
        self.builtin(call, lists, TypeId::VOID, false)
    }

    /// The address of a `va_list`, or of its one element where it is an array.
    fn list_address(&mut self, list: ast::ExprId) -> ExprId {
        let list = self.expression(list);
        let (ty, types) = (self.ty(list), self.types());
        let is_builtin = |ty| types.record(ty).is_some_and(|record| record.builtin);
        if types.pointee(ty).or(types.element(ty)).is_some_and(is_builtin) {
            self.value(list)
        } else if is_builtin(ty) || types.is_pointer(ty) || types.is_invalid(ty) {
            self.address_of(list, self.loc(list))
        } else {
            self.reject(self.loc(list), format!("'{}' is not a 'va_list'", self.spell(ty)))
        }
    }

    pub(in crate::typing) fn va_arg(&mut self, list: ast::ExprId, name: ast::TypeNameId, loc: Loc) -> ExprId {
        let (list, (ty, lengths)) = (self.list_address(list), self.evaluated_type_name(name));
        if !self.types().is_complete(ty) || self.types().is_array(ty) {
            return self.reject(loc, format!("no argument has the type '{}'", self.spell(ty)));
        }
        let call = BuiltinCall { name: self.module.names.intern("__builtin_va_arg"), arguments: &[], loc };
        let result = self.builtin(call, vec![list], ty, false);
        self.after(&lengths, result)
    }

    /// `__builtin_convertvector(value, T)` and `__builtin_bit_cast(T, value)`.
    pub(in crate::typing) fn typed_builtin(
        &mut self,
        name: &str,
        value: ast::ExprId,
        ty: ast::TypeNameId,
        loc: Loc,
    ) -> ExprId {
        let ty = self.unevaluated_type_name(ty);
        let (value, ty) = (self.expression_wanting(value, Wanted::Operand), self.module.types.unqualified(ty));
        let (value, operand) = (self.value(value), self.node(ExprKind::TypeOperand, ty, loc));
        let arguments = if name == "__builtin_bit_cast" { vec![operand, value] } else { vec![value, operand] };
        let name = self.module.names.intern(name);
        self.builtin(BuiltinCall { name, arguments: &[], loc }, arguments, ty, true)
    }

    /// What is not plainly constant is left to the host, which may know more after inlining.
    fn constant_p(&mut self, operand: ast::ExprId, call: BuiltinCall<'_>) -> ExprId {
        let operand = self.in_context(Context::Evaluated, |typer| typer.value_of(operand));
        if self.is_constant_number(operand) || self.string_contents(operand).is_some() {
            return self.int(1, TypeId::INT, call.loc);
        }
        if !self.types().is_scalar(self.ty(operand)) {
            return self.int(0, TypeId::INT, call.loc);
        }
        self.node(ExprKind::Query { name: call.name, arguments: [operand].into(), fallback: 0 }, TypeId::INT, call.loc)
    }

    fn object_size(&mut self, pointer: ast::ExprId, kind: ast::ExprId, call: BuiltinCall<'_>) -> Option<ExprId> {
        let (pointer, ty) = (self.value_of(pointer), self.type_from('P', FloatKind::Double));
        let pointer = self.convert_as_assigned(pointer, ty, Purpose::Argument(0));
        let kind = self.integer_constant(kind, "the kind of an object's size")?;
        let fallback = if kind & 2 == 0 { self.types().wrap(-1, TypeId::SIZE) } else { 0 };
        let arguments = [pointer, self.int(kind, TypeId::INT, call.loc)].into();
        Some(self.node(ExprKind::Query { name: call.name, arguments, fallback }, TypeId::SIZE, call.loc))
    }

    /// The numbers of gcc's `typeclass.h`.
    fn classify_type(&mut self, operand: ast::ExprId, loc: Loc) -> ExprId {
        let operand = self.unevaluated(|typer| typer.value_of(operand));
        let class = match *self.types().kind(self.ty(operand)) {
            TypeKind::Void => 0,
            TypeKind::Int(IntKind::Bool) if self.host() == Host::Clang => 4,
            TypeKind::Int(IntKind::BitInt { .. }) => 18,
            TypeKind::Int(_) | TypeKind::Enum(_) => 1,
            TypeKind::Pointer { .. } | TypeKind::Nullptr => 5,
            TypeKind::Float(_) => 8,
            TypeKind::Complex(_) => 9,
            TypeKind::Record(record) => 12 + i128::from(self.types().records[record].is_union),
            TypeKind::Vector { .. } if self.types().target.host_version >= 14 => 19,
            _ => -1,
        };
        self.int(class, TypeId::INT, loc)
    }

    fn file_name(&mut self, loc: Loc) -> ExprId {
        let (path, unit) =
            (self.module.files[loc.file].path.clone(), self.module.types.qualified(TypeId::CHAR, Qualifiers::CONST));
        let ty = self.module.types.array_of(unit, path.len() as u64 + 1);
        let name = self.string_object(path, ty, loc);
        self.value(name)
    }

    fn shuffle_vector(&mut self, call: BuiltinCall<'_>) -> Option<ExprId> {
        let mut arguments = self.at_least(2, call)?;
        let first = self.ty(arguments[0]);
        let TypeKind::Vector { element, lanes } = *self.types().kind(first) else {
            return Some(self.reject_first_argument(call, first));
        };
        for index in &mut arguments[2..] {
            *index = self.fold(*index).map_or(*index, |value| self.int(value, self.ty(*index), call.loc));
        }
        let ty = match arguments.len() as u32 - 2 {
            count if count == 0 || count == lanes => first,
            lanes => self.module.types.intern(TypeKind::Vector { element, lanes }),
        };
        Some(self.builtin(call, arguments, ty, true))
    }

    /// gcc's `__builtin_tgmath(functions…, arguments…)` calls the function that suits the arguments.
    fn type_generic_call(&mut self, call: BuiltinCall<'_>) -> Option<ExprId> {
        let first = call.arguments.first().map(|&first| self.unevaluated(|typer| typer.value_of(first)));
        let count = first.and_then(|first| self.signature_of(first)).map(|signature| signature.parameters.len());
        let Some(count) = count.filter(|&count| count < call.arguments.len()) else {
            return Some(self.reject(call.loc, "'__builtin_tgmath' takes functions, and then their arguments"));
        };
        let (functions, arguments) = call.arguments.split_at(call.arguments.len() - count);
        let arguments = self.at_least(count, BuiltinCall { arguments, ..call })?;
        let mut candidates = Vec::new();
        for &function in functions {
            let pointer = self.unevaluated(|typer| typer.value_of(function));
            candidates.extend(
                self.signature_of(pointer)
                    .filter(|it| it.parameters.len() == count)
                    .map(|it| (function, it.parameters.clone())),
            );
        }
        let Some(function) = self.suitable_function(&candidates, &arguments) else {
            return Some(self.reject(call.loc, "no function of this type-generic macro takes these arguments"));
        };
        let callee = self.value_of(function);
        Some(self.finish_call(callee, arguments, call.loc))
    }

    /// C11 7.25: the generic parameters are those that differ between the functions.
    fn suitable_function(
        &mut self,
        candidates: &[(ast::ExprId, Vec<TypeId>)],
        arguments: &[ExprId],
    ) -> Option<ast::ExprId> {
        let (_, first) = candidates.first()?;
        let differs = |&at: &usize| candidates.iter().any(|(_, it)| !self.types().same_unqualified(it[at], first[at]));
        let generic: Vec<usize> =
            (0..arguments.len()).filter(differs).filter(|&at| !self.types().is_pointer(first[at])).collect();
        let Some(&position) = generic.first() else { return Some(candidates[0].0) };
        let double = self.type_from('d', FloatKind::Double);
        let (mut real, mut complex) = (None, false);
        for &at in &generic {
            let ty = self.ty(arguments[at]);
            let part =
                Some(self.types().real_part(ty)).filter(|&it| self.types().float_kind(it).is_some()).unwrap_or(double);
            real = Some(real.map_or(part, |real| self.common_real_type(real, part)));
            complex |= self.types().is_complex(ty);
        }
        let (real, types) = (real?, self.types());
        let holding = candidates.iter().filter(|(_, it)| {
            (types.is_complex(it[position]) || !complex)
                && self.rank(types.real_part(it[position])).1 >= self.rank(real).1
        });
        let distance = |ty| (!types.same_unqualified(types.real_part(ty), real), types.is_complex(ty));
        holding.min_by_key(|(_, it)| distance(it[position])).map(|&(function, _)| function)
    }
}
