//! Places and their addresses.

use cordon_base::recurse;
use cordon_ir::{ExprId, ExprKind, Origin, Place, PlaceId, PlaceKind, Qualifiers, TypeId, TypeKind};

use super::Precedence;
use crate::literal::quoted;
use crate::printer::Printer;
use crate::types::Constness;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Access {
    Read,
    /// Even of a constant, which is how lowering initialises one.
    Write,
}

impl Printer<'_> {
    pub(super) fn place(&mut self, place: PlaceId, needed: Precedence) {
        self.path(place, Access::Read, needed);
    }

    /// The left side of an assignment.
    pub(super) fn target(&mut self, place: PlaceId) {
        self.path(place, Access::Write, Precedence::Unary);
    }

    fn path(&mut self, place: PlaceId, access: Access, needed: Precedence) {
        let module = self.module;
        let Place { kind, ty } = module.exprs[place];
        recurse(|| match kind {
            PlaceKind::Local(local) => self.local(local, needed),
            PlaceKind::Global(_) | PlaceKind::Deref(_) if self.is_written_constant(place, access) => {
                let pointer = self.declaration(ty, "*", Constness::Dropped);
                self.prefixed("*", needed, |printer| {
                    printer.out.display(format_args!("({pointer})&"));
                    printer.place(place, Precedence::Unary);
                });
            }
            PlaceKind::Global(id) => match self.as_string_literal(id) {
                Some(text) => self.out.text(&quoted(text)),
                None => {
                    self.declare_global(id);
                    self.out.text(&self.global_name(id));
                }
            },
            PlaceKind::Deref(pointer) => match module.exprs[pointer].kind {
                // The host would take `array[index]` as a promise that the index is within that very array.
                ExprKind::Offset(base, index) if matches!(module.exprs[base].kind, ExprKind::Local(_)) => {
                    self.value(base, Precedence::Postfix);
                    self.subscript(index);
                }
                _ => self.prefixed("*", needed, |printer| printer.value(pointer, Precedence::Unary)),
            },
            PlaceKind::Field(record, _) => match module.field_of(place).and_then(|field| field.name) {
                Some(name) => {
                    self.member_of(record, access);
                    self.out.text(&self.names.user(name));
                }
                None => self.anonymous_member(place, record, needed),
            },
            PlaceKind::Index(whole, index) if module.types.is_complex(module.exprs[whole].ty) => {
                let part = if module.exprs.as_int(index) == Some(0) { "__real__ " } else { "__imag__ " };
                self.prefixed(part, needed, |printer| printer.path(whole, access, Precedence::Unary));
            }
            PlaceKind::Index(array, index) => {
                self.path(array, access, Precedence::Postfix);
                self.subscript(index);
            }
        });
    }

    fn is_written_constant(&self, place: PlaceId, access: Access) -> bool {
        access == Access::Write
            && self.module.types.object_qualifiers(self.module.exprs[place].ty).contains(Qualifiers::CONST)
    }

    fn subscript(&mut self, index: ExprId) {
        self.out.text("[");
        self.converted(index, Precedence::Assignment);
        self.out.text("]");
    }

    /// `record.` or `pointer->`, leaving out the anonymous members on the way.
    fn member_of(&mut self, mut record: PlaceId, access: Access) {
        let module = self.module;
        while let (PlaceKind::Field(outer, _), Some(None)) =
            (module.exprs[record].kind, module.field_of(record).map(|field| field.name))
        {
            record = outer;
        }
        match module.exprs[record].kind {
            PlaceKind::Deref(pointer)
                if !self.is_written_constant(record, access)
                    && !matches!(module.exprs[pointer].kind, ExprKind::Offset(..)) =>
            {
                self.value(pointer, Precedence::Postfix);
                self.out.text("->");
            }
            _ => {
                self.path(record, access, Precedence::Postfix);
                self.out.text(".");
            }
        }
    }

    /// C cannot name an anonymous member, so it is reached by its offset, through a twin of its type.
    fn anonymous_member(&mut self, place: PlaceId, record: PlaceId, needed: Precedence) {
        let offset = self.module.field_of(place).map_or(0, |field| field.bit_offset / 8);
        let twin = self.declaration(self.module.exprs[place].ty, "member", Constness::Dropped);
        self.bound(Precedence::Postfix, needed, |printer| {
            printer.out.display(format_args!("((struct __attribute__((packed,may_alias)){{{twin};}}*)((char*)&"));
            printer.place(record, Precedence::Unary);
            printer.out.display(format_args!("+{offset}))->member"));
        });
    }

    /// The address of a place, as a value of the pointer type `ty`.
    pub(super) fn address(&mut self, place: PlaceId, ty: TypeId, needed: Precedence) {
        if self.has_printed_type(place) {
            self.own_address(place, needed);
        } else {
            self.cast(ty, needed, |printer, needed| printer.own_address(place, needed));
        }
    }

    pub(super) fn untyped_address(&mut self, place: PlaceId) {
        self.out.text("(void*)");
        self.own_address(place, Precedence::Unary);
    }

    /// Whether the host gives a place the type that it has here, qualifiers apart.
    fn has_printed_type(&self, place: PlaceId) -> bool {
        let (module, Place { kind, ty }) = (self.module, self.module.exprs[place]);
        match kind {
            PlaceKind::Global(id) => {
                let global = &module.globals[id];
                global.origin != Origin::String && module.types.same_unqualified(global.ty, ty)
            }
            PlaceKind::Local(_) | PlaceKind::Deref(_) | PlaceKind::Field(..) | PlaceKind::Index(..) => true,
        }
    }

    fn own_address(&mut self, place: PlaceId, needed: Precedence) {
        let module = self.module;
        if let PlaceKind::Index(whole, index) = module.exprs[place].kind {
            match module.types.kind(module.exprs[whole].ty) {
                TypeKind::Array { .. } if module.exprs.as_int(index) == Some(0) => return self.place(whole, needed),
                // clang gives a vector's lanes no addresses.
                TypeKind::Vector { .. } => {
                    let pointer = self.declaration(module.exprs[place].ty, "*", Constness::AsWritten);
                    return self.bound(Precedence::Sum, needed, |printer| {
                        printer.out.display(format_args!("({pointer})&"));
                        printer.place(whole, Precedence::Unary);
                        printer.out.text("+");
                        printer.value(index, Precedence::Product);
                    });
                }
                _ => {}
            }
        }
        self.prefixed("&", needed, |printer| printer.place(place, Precedence::Unary));
    }
}
