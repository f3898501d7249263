//! Places a record's members as gcc and clang do under the System V and Arm ABIs.

use cordon_base::{Arch, Host, Names};

use crate::{AttributeArgument, Attributes, Field, RecordLayout, Types};

impl Attributes {
    /// The greatest alignment that `aligned` asks for.
    pub fn alignment(&self, names: &Names) -> Option<u64> {
        let aligned = self.0.iter().filter(|attribute| &names[attribute.name] == "aligned");
        aligned
            .filter_map(|attribute| match attribute.arguments.first() {
                Some(&AttributeArgument::Int(bytes)) => u64::try_from(bytes).ok(),
                _ => None,
            })
            .max()
    }
}

impl Types {
    /// The alignment that a member which is not a bit-field has in its record.
    pub fn field_align(&self, names: &Names, layout: &RecordLayout, field: &Field) -> u64 {
        let natural = if is_packed(names, layout, field) { 1 } else { self.align_of(field.ty) };
        natural.max(field.attributes.alignment(names).unwrap_or(1)).min(layout.pack.unwrap_or(u64::MAX))
    }

    /// Fills in the offsets, size and alignment. Gives `None` if the record's bits cannot be counted in 64 bits.
    pub fn lay_out(&self, names: &Names, mut layout: RecordLayout, is_union: bool) -> Option<RecordLayout> {
        let mut end = 0;
        layout.align = layout.attributes.alignment(names).unwrap_or(1);
        for position in 0..layout.fields.len() {
            let field = &layout.fields[position];
            let free = if is_union { 0 } else { end };
            let (offset, align, bits) = match field.bits {
                Some(bits) => {
                    let (offset, align) = self.place_bit_field(names, &layout, field, free)?;
                    (offset, align, bits.into())
                }
                None => {
                    let align = self.field_align(names, &layout, field);
                    (round_up(free, align)?, align, self.size_of(field.ty).unwrap_or(0).checked_mul(8)?)
                }
            };
            layout.fields[position].bit_offset = offset;
            layout.align = layout.align.max(align);
            end = offset.checked_add(bits)?.max(end);
        }
        layout.size = round_up(end, layout.align)? / 8;
        Some(layout)
    }

    /// A bit-field's offset, and the alignment that it gives its record.
    fn place_bit_field(&self, names: &Names, layout: &RecordLayout, field: &Field, free: u64) -> Option<(u64, u64)> {
        let (natural, asked) = (self.align_of(field.ty), field.attributes.alignment(names));
        let aligns_record = field.name.is_some() || matches!(self.target.arch, Arch::Aarch64 | Arch::Arm);
        let width = u64::from(field.bits?);
        if width == 0 {
            let align = natural.max(asked.unwrap_or(1));
            return Some((round_up(free, align)?, if aligns_record { align } else { 1 }));
        }
        let (packed, limit) = (is_packed(names, layout, field), layout.pack.unwrap_or(u64::MAX));
        let unit = self.size_of(field.ty)? * 8;
        let crosses = |offset: u64, align: u64| layout.pack.is_none() && offset % (align * 8) + width > unit;
        let offset = match (self.target.host, asked) {
            (Host::Clang, Some(asked)) => match if packed { asked } else { natural.max(asked) } {
                align if crosses(free, align) => round_up(free, align)?,
                _ if asked <= limit => round_up(free, asked)?,
                _ => free,
            },
            _ => {
                let offset = asked.map_or(Some(free), |asked| round_up(free, asked.min(limit)))?;
                if !packed && crosses(offset, natural) { round_up(offset, natural)? } else { offset }
            }
        };
        let own = if packed && layout.pack.is_none() { 1 } else { natural };
        Some((offset, if aligns_record { own.max(asked.unwrap_or(1)).min(limit) } else { 1 }))
    }
}

fn is_packed(names: &Names, layout: &RecordLayout, field: &Field) -> bool {
    layout.attributes.has(names, "packed") || field.attributes.has(names, "packed")
}

fn round_up(bits: u64, align_in_bytes: u64) -> Option<u64> {
    bits.checked_next_multiple_of(align_in_bytes * 8)
}
