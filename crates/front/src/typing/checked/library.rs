//! The bounds-safe interfaces of the C library, derived from its model.
//!
//! A system header's declaration gets its interface when a file of Checked C first names it, so the headers stay the
//! system's own. An interface that the user declares takes its place.

use cordon_libc::{Extent, Family, Function, Model, Quantity, Returned, Role, Unit, Usage};

use super::kinds::Content;
use super::*;

/// In a checked scope these need their type argument. Any other function that handles `void` data may take one.
const GENERIC: &[&str] = &["bsearch", "calloc", "free", "malloc", "memcpy", "mmap", "mprotect", "munmap", "realloc"];
/// The variables that point to one object.
const STREAMS: &[&str] = &["stderr", "stdin", "stdout"];
/// glibc's `<ctype.h>` indexes what these lead to by any `char` or `unsigned char`.
const CHARACTER_TABLES: &[&str] = &["__ctype_b_loc", "__ctype_tolower_loc", "__ctype_toupper_loc"];
const AF_INET6: i128 = 10;

#[derive(Default)]
pub struct Interfaces {
    model: std::cell::OnceCell<Model>,
    /// The entities that have been looked at, with the plain type of those that got an interface.
    seen: FxHashMap<EntityId, Option<TypeId>>,
    /// `NO_IMPLICIT_INCLUDE_CHECKED_HDRS` is defined.
    are_explicit: bool,
}

/// One function, while its interface is made.
struct Deriving<'a> {
    model: &'a Function,
    plain: &'a Signature,
    /// What `void` stands for.
    element: TypeId,
}

impl Typer<'_> {
    fn modelled(&self, entity: EntityId) -> Option<Function> {
        let global = &self.entities[entity].global;
        let model = self.checked.library.model.get_or_init(Model::default);
        model.find(self.text(global.name)).filter(|_| global.linkage == Linkage::External)
    }

    /// The family of a variadic function whose last named parameter is a format.
    pub(super) fn format_of(&self, function: ExprId) -> Option<Family> {
        self.modelled(self.entity_of(function)?)?.format().map(|(_, family, _)| family)
    }

    pub(super) fn attach_library_interface(&mut self, entity: EntityId) {
        let Global { name, ty, loc, .. } = self.entities[entity].global;
        if !self.module.files[loc.file].system || self.checked.library.seen.contains_key(&entity) {
            return;
        }
        let described = if self.is_annotated(ty) || self.checked.library.are_explicit && !self.has_checked_header(loc) {
            None
        } else if STREAMS.contains(&self.text(name)) {
            let interface = self.module.types.with_kind(ty, Some(CheckedKind::Single));
            Some(self.module.types.with_interface(ty, interface))
        } else {
            self.derived_type(entity, ty, TypeId::VOID)
        };
        self.checked.library.seen.insert(entity, described.map(|_| ty));
        self.entities[entity].global.ty = described.unwrap_or(ty);
    }

    /// From here on, only a header such as `<stdio_checked.h>` brings interfaces.
    pub fn withhold_library_interfaces(&mut self) {
        self.checked.library.are_explicit = true;
    }

    /// Whether the checked form of a declaration's header is included. What glibc keeps in `bits/` goes with any.
    fn has_checked_header(&self, declared: Loc) -> bool {
        let mut parts = self.module.files[declared.file].path.rsplit(|&byte| byte == b'/');
        let (header, is_inner) =
            (parts.next().and_then(|name| name.strip_suffix(b".h")), parts.next() == Some(b"bits"));
        let names = self.module.files.iter().filter_map(|(_, file)| file.path.rsplit(|&byte| byte == b'/').next());
        names.filter_map(|name| name.strip_suffix(b"_checked.h")).any(|name| is_inner || Some(name) == header)
    }

    fn is_annotated(&self, ty: TypeId) -> bool {
        self.types().any_derivation(ty, &|part| self.types().annotation_of(part) != Annotation::default())
    }

    /// Withdraws the derived interface if a later declaration has its own.
    pub(super) fn yield_library_interface(&mut self, entity: EntityId, new: TypeId) {
        if self.is_annotated(new)
            && let Some(plain) = self.checked.library.seen.insert(entity, None).flatten()
        {
            self.entities[entity].global.ty = plain;
        }
    }

    /// The entity and its plain type, if it has a derived interface.
    fn described(&self, function: ExprId) -> Option<(EntityId, TypeId)> {
        let entity = self.entity_of(function)?;
        Some((entity, (*self.checked.library.seen.get(&entity)?)?))
    }

    pub(super) fn library_needs_type_argument(&self, function: ExprId) -> bool {
        self.described(function)
            .is_some_and(|(entity, _)| GENERIC.contains(&self.text(self.entities[entity].global.name)))
    }

    pub(super) fn library_instance(
        &mut self,
        function: ExprId,
        arguments: &[ast::TypeNameId],
        loc: Loc,
    ) -> Option<TypeId> {
        let handles_void = |ty| {
            self.types().any_derivation(ty, &|it| self.types().pointee(it).is_some_and(|it| self.types().is_void(it)))
        };
        let Some((entity, plain)) = self.described(function).filter(|&(_, plain)| handles_void(plain)) else {
            self.error(loc, "this function is not generic, so it takes no type arguments");
            return None;
        };
        let quantifier = generic::Quantifier { variables: vec![self.variable_at(0, None)], is_interface: true };
        let (_, element) = self.type_arguments(&quantifier, arguments, loc)?[0];
        self.derived_type(entity, plain, element)
    }

    /// The type for one call, where the kind of an argument lets the function ask less of it than of an array.
    pub(super) fn library_instance_for_arguments(
        &mut self,
        function: ExprId,
        mut signature: Signature,
        arguments: &[ExprId],
    ) -> Option<TypeId> {
        let (entity, _) = self.described(function)?;
        let (model, general) = (self.modelled(entity)?, signature.clone());
        let deriving = Deriving { model: &model, plain: &general, element: TypeId::VOID };
        if !arguments.iter().any(|&argument| self.types().is_checked_pointer(self.ty(argument))) {
            return None;
        }
        for (position, (ty, &argument)) in
            signature.parameters.iter_mut().zip(arguments).enumerate().take(model.parameters.len())
        {
            let is_plain = self.types().annotation_of(self.ty(argument)) == Annotation::default();
            if let Some(interface) = self.interface_for_argument(&deriving, position, argument) {
                *ty = self.module.types.with_interface(*ty, interface);
            } else if is_plain
                && !self.in_checked_scope()
                && matches!(model.parameters[position].usage, Usage::String { .. })
            {
                // Nothing can say where a plain string ends, and plain C is not refused for that.
                *ty = self.module.types.with_kind(*ty, None);
            }
        }
        (signature != general).then(|| self.module.types.intern(TypeKind::Function(signature)))
    }

    fn interface_for_argument(&mut self, function: &Deriving<'_>, position: usize, argument: ExprId) -> Option<TypeId> {
        let (parameter, types) = (&function.model.parameters[position], self.types());
        let pointee = types.pointee(function.plain.parameters[position])?;
        let is_literal = self.string_contents(argument).is_some();
        let kind = if is_literal {
            CheckedKind::Terminated
        } else {
            types.checked_kind(types.checked_view(self.ty(argument)))?
        };
        match (kind, &parameter.usage) {
            (CheckedKind::Terminated, Usage::String { limit: Some(_), .. }) => {
                Some(self.pointer_of_kind(pointee, kind))
            }
            (CheckedKind::Terminated, Usage::Fill(Some(limit))) if parameter.terminated => {
                self.string_of_size(function, pointee, limit)
            }
            // A `_Ptr<struct sockaddr>` is the start of some larger address.
            (CheckedKind::Single, _) if types.record(pointee).is_some_and(|it| self.is_socket_address(it)) => {
                Some(self.pointer_of_kind(pointee, kind))
            }
            _ => None,
        }
    }

    /// `struct sockaddr`, which stands for the addresses of every family.
    pub(super) fn is_socket_address(&self, record: &cordon_ir::Record) -> bool {
        record.tag.is_some_and(|tag| self.text(tag) == "sockaddr")
    }

    /// A string whose terminator is the last of so many elements.
    fn string_of_size(&mut self, function: &Deriving<'_>, character: TypeId, size: &Extent) -> Option<TypeId> {
        let (size, one) = (self.quantity(function, &size.count)?, self.constant_term(1));
        let count = TermKind::Binary(BinaryOp::Subtract, self.as_size(size), self.as_size(one));
        let count = self.module.types.term(count, TypeId::SIZE);
        let string = self.pointer_of_kind(character, CheckedKind::Terminated);
        Some(self.module.types.with_bounds(string, Some(Bounds::Count(count))))
    }

    fn derived_type(&mut self, entity: EntityId, ty: TypeId, element: TypeId) -> Option<TypeId> {
        let plain = self.types().signature(ty).filter(|it| it.prototyped)?.clone();
        let mut signature = plain.clone();
        if CHARACTER_TABLES.contains(&self.text(self.entities[entity].global.name)) {
            let interface = self.character_table(plain.result)?;
            signature.result = self.module.types.with_interface(plain.result, interface);
            return Some(self.module.types.intern(TypeKind::Function(signature)));
        }
        let model = self.modelled(entity).filter(|model| model.parameters.len() <= plain.parameters.len())?;
        let function = Deriving { model: &model, plain: &plain, element };
        for (position, ty) in signature.parameters.iter_mut().enumerate().take(model.parameters.len()) {
            if let Some(interface) = self.parameter_interface(&function, position) {
                *ty = self.module.types.with_interface(*ty, interface);
            }
        }
        if let Some(interface) = self.result_interface(&function) {
            signature.result = self.module.types.with_interface(plain.result, interface);
        }
        signature.contract.requires.extend(self.whole_elements(&function));
        Some(self.module.types.intern(TypeKind::Function(signature)))
    }

    fn character_table(&mut self, result: TypeId) -> Option<TypeId> {
        let table = self.types().pointee(result)?;
        let [lower, upper] = [-128, 256].map(|index| {
            let (this, index) = (self.module.types.term(TermKind::This, table), self.constant_term(index));
            self.module.types.term(TermKind::Offset(this, index), table)
        });
        let table = self.array_pointer(self.types().pointee(table)?, Bounds::Range { lower, upper, alignment: None });
        Some(self.pointer_of_kind(table, CheckedKind::Single))
    }

    fn pointer_of_kind(&mut self, pointee: TypeId, kind: CheckedKind) -> TypeId {
        let plain = self.module.types.pointer_to(pointee);
        self.module.types.with_kind(plain, Some(kind))
    }

    fn array_pointer(&mut self, pointee: TypeId, bounds: Bounds) -> TypeId {
        let pointer = self.pointer_of_kind(pointee, CheckedKind::Array);
        self.module.types.with_bounds(pointer, Some(bounds))
    }

    /// What a plain pointer points to in an interface. The pointers inside that are strings, or lead to one object.
    fn checked_pointee(&mut self, function: &Deriving<'_>, pointer: TypeId) -> Option<TypeId> {
        let pointee = self.types().pointee(pointer)?;
        let qualifiers = self.types().qualifiers(pointee);
        let checked = match self.types().kind(pointee).clone() {
            TypeKind::Void => function.element,
            TypeKind::Pointer { .. } => self.single_or_string(function, pointee)?,
            TypeKind::Function(mut signature) => {
                for part in signature.parameters.iter_mut().chain([&mut signature.result]) {
                    *part = self.single_or_string(function, *part).unwrap_or(*part);
                }
                self.module.types.intern(TypeKind::Function(signature))
            }
            _ => return Some(pointee),
        };
        Some(self.qualify(checked, qualifiers))
    }

    fn single_or_string(&mut self, function: &Deriving<'_>, pointer: TypeId) -> Option<TypeId> {
        let (types, plain) = (self.types(), self.types().pointee(pointer)?);
        let is_wide = function.model.name.contains("wc") && types.is_integer(plain);
        let is_string = is_wide || types.int_kind(plain) == Some(IntKind::Char);
        let pointee = recurse(|| self.checked_pointee(function, pointer))?;
        Some(self.pointer_of_kind(pointee, if is_string { CheckedKind::Terminated } else { CheckedKind::Single }))
    }

    fn parameter_interface(&mut self, function: &Deriving<'_>, position: usize) -> Option<TypeId> {
        let (parameter, plain) = (&function.model.parameters[position], function.plain.parameters[position]);
        let pointee = self.checked_pointee(function, plain)?;
        let is_void = self.types().pointee(plain).is_some_and(|it| self.types().is_void(it));
        let prints = matches!(function.model.format(), Some((_, Family::Print, _)));
        let bounds = match &parameter.usage {
            _ if parameter.grows_to.is_some() => return None,
            Usage::String { limit: None, .. } | Usage::Format(..) | Usage::Strings => {
                return Some(self.pointer_of_kind(pointee, CheckedKind::Terminated));
            }
            Usage::String { limit: Some(limit), .. } => Bounds::Count(self.quantity(function, limit)?),
            Usage::Fill(Some(limit)) if prints => return self.string_of_size(function, pointee, limit),
            Usage::Read(extent) | Usage::Write(extent) | Usage::Update(extent) | Usage::Fill(Some(extent)) => {
                if matches!(
                    extent,
                    Extent { count: Quantity::Constant(1), unit: Unit::Item }
                        | Extent { count: Quantity::DescriptorSet(_), .. }
                ) {
                    return Some(self.pointer_of_kind(pointee, CheckedKind::Single));
                }
                self.extent(function, extent)?
            }
            Usage::Gather(count) | Usage::Scatter(count) => Bounds::Count(self.quantity(function, count)?),
            Usage::Unknown if is_void => {
                let [count, size] = ["count", "size"].map(|name| function.model.position(name).map(Quantity::Argument));
                Bounds::Bytes(self.quantity(function, &Quantity::Product(Box::new(count?), Box::new(size?)))?)
            }
            Usage::Address | Usage::Handle if is_void && !(parameter.kept && function.model.calls_back()) => {
                Bounds::Bytes(self.constant_term(0))
            }
            Usage::Unknown if self.types().record(pointee).is_none() => return None,
            Usage::Address
            | Usage::Handle
            | Usage::Unknown
            | Usage::Callback
            | Usage::Cursor { limit: None, .. }
            | Usage::MessageIn
            | Usage::MessageOut => {
                return Some(self.pointer_of_kind(pointee, CheckedKind::Single));
            }
            Usage::Value
            | Usage::VaList
            | Usage::Fill(None)
            | Usage::Cursor { .. }
            | Usage::Source(_)
            | Usage::Sink(_) => return None,
        };
        Some(self.array_pointer(pointee, bounds))
    }

    fn result_interface(&mut self, function: &Deriving<'_>) -> Option<TypeId> {
        let (model, result) = (function.model, function.plain.result);
        let pointee = self.checked_pointee(function, result)?;
        match &model.result {
            _ if model.role == Some(Role::Map) => {
                let length = self.quantity(function, &Quantity::Argument(model.position("n")?))?;
                Some(self.array_pointer(pointee, Bounds::Bytes(length)))
            }
            Returned::Fresh(Some(extent)) => {
                let bounds = self.extent(function, extent)?;
                Some(self.array_pointer(pointee, bounds))
            }
            Returned::FreshString | Returned::StaticString => {
                Some(self.pointer_of_kind(pointee, CheckedKind::Terminated))
            }
            // The result is one of the elements that the callback was shown.
            Returned::Into(_) if model.calls_back() => Some(self.pointer_of_kind(pointee, CheckedKind::Single)),
            &Returned::Argument(position) | &Returned::Into(position) => {
                let source = self.parameter_interface(function, position)?;
                let kind = self.types().checked_kind(source)?;
                let is_whole = model.result == Returned::Argument(position);
                match self.types().declared_bounds(source) {
                    Some(bounds) if kind == CheckedKind::Array => {
                        let bounds =
                            if is_whole { bounds } else { self.range_of_parameter(function, position, bounds)? };
                        Some(self.array_pointer(pointee, bounds))
                    }
                    _ => Some(self.pointer_of_kind(pointee, kind)),
                }
            }
            Returned::Maybe(_) | Returned::Static | Returned::Fresh(None) => self.single_or_string(function, result),
            Returned::Value | Returned::Count => None,
        }
    }

    fn range_of_parameter(&mut self, function: &Deriving<'_>, position: usize, bounds: Bounds) -> Option<Bounds> {
        let (types, ty) = (&mut self.module.types, function.plain.parameters[position]);
        let parameter = types.term(TermKind::Parameter(position as u32), ty);
        let (lower, length) = match bounds {
            Bounds::Count(count) => (parameter, count),
            Bounds::Bytes(count) => (types.term(TermKind::Convert(parameter), TypeId::CHAR_POINTER), count),
            Bounds::Unknown | Bounds::Any | Bounds::Range { .. } => return None,
        };
        Some(Bounds::Range {
            lower,
            upper: types.term(TermKind::Offset(lower, length), types[lower].ty),
            alignment: None,
        })
    }

    fn extent(&mut self, function: &Deriving<'_>, extent: &Extent) -> Option<Bounds> {
        let count = self.quantity(function, &extent.count)?;
        Some(if extent.unit == Unit::Byte { Bounds::Bytes(count) } else { Bounds::Count(count) })
    }

    /// `None` for one that bounds cannot express, such as the length of a string.
    fn quantity(&mut self, function: &Deriving<'_>, quantity: &Quantity) -> Option<TermId> {
        let mut parameter = |position: usize| {
            let ty = function.plain.parameters[position];
            (self.module.types.term(TermKind::Parameter(position as u32), ty), ty)
        };
        let (op, left, right) = match quantity {
            &Quantity::Constant(value) => return Some(self.constant_term(value.into())),
            &Quantity::AddressSize(position) => {
                let (family, ty) = parameter(position);
                let six = self.module.types.term(TermKind::Int(AF_INET6), ty);
                let is_six = self.module.types.term(TermKind::Binary(BinaryOp::Equal, family, six), TypeId::INT);
                let size = TermKind::Select(is_six, self.constant_term(16), self.constant_term(4));
                return Some(self.module.types.term(size, TypeId::INT));
            }
            &Quantity::Argument(position) => return Some(parameter(position).0),
            &Quantity::Pointee(position) => {
                let (pointer, ty) = parameter(position);
                let ty = self.types().pointee(ty)?;
                return Some(self.module.types.term(TermKind::Deref(pointer), ty));
            }
            Quantity::Sum(left, right) => (BinaryOp::Add, left, right),
            Quantity::Product(left, right) => (BinaryOp::Multiply, left, right),
            Quantity::Unlimited | Quantity::Length(_) | Quantity::DescriptorSet(_) => return None,
        };
        let (left, right) = (self.quantity(function, left)?, self.quantity(function, right)?);
        let kind = TermKind::Binary(op, self.as_size(left), self.as_size(right));
        Some(self.module.types.term(kind, TypeId::SIZE))
    }

    /// Copying part of a checked pointer would forge one (5.3).
    fn whole_elements(&mut self, function: &Deriving<'_>) -> Option<Fact> {
        let Usage::Write(extent) = &function.model.parameters[function.model.copies.first()?.to].usage else {
            return None;
        };
        let size =
            self.types().size_of(function.element).filter(|_| self.holds(function.element, Content::CheckedPointer))?;
        let (bytes, size) = (self.quantity(function, &extent.count)?, self.constant_term(size.into()));
        let excess = TermKind::Binary(BinaryOp::Remainder, self.as_size(bytes), self.as_size(size));
        let (excess, zero) = (self.module.types.term(excess, TypeId::SIZE), self.constant_term(0));
        Some(self.equality(excess, zero))
    }
}
