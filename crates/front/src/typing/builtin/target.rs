//! The thousands of builtins behind the intrinsics of x86 and Arm, typed without a list of them.
//!
//! The hosts' headers nearly always cast, return or assign such a call at once, so it takes the type that it is about
//! to be converted to, and its arguments go to the host as they are. One inside another's arguments stays nested in the
//! output, so that its type does not matter. The few that code uses bare are listed by the start of their names.

use super::*;

const FAMILIES: &[&str] = &["ia32_", "aarch64_", "arm_", "neon_"];

/// The start of a name, and the result's letter as in [`super::table`]. The first that matches counts.
const SCALAR_RESULTS: &[(&[&str], char)] = &[
    (&["rdtsc", "rdpmc", "rdpru", "xgetbv", "readeflags_u64", "crc32di", "pdep_di", "pext_di", "bzhi_di"], 'Q'),
    (&["lzcnt_u64", "tzcnt_u64", "bextr_u64", "get_fpcr64", "get_fpsr64", "rsr64"], 'Q'),
    (&["crc32", "pdep_si", "pext_si", "bzhi_si", "lzcnt_u", "tzcnt_u", "bextr_u32", "stmxcsr", "xbegin"], 'u'),
    (&["get_fpcr", "get_fpsr", "rdpid", "rdpkru"], 'u'),
    (&["movmsk", "pmovmskb", "ptest", "vtest", "comi", "ucomi", "pcmpestri", "pcmpistri", "bsrsi", "xtest"], 'i'),
    (&["rdrand", "rdseed"], 'i'),
    (&["addcarry", "sbb_u", "subborrow"], 'c'),
    (&["pause", "lfence", "mfence", "sfence", "clflush", "emms", "ldmxcsr", "im_lane_bound", "xend", "xabort"], 'v'),
];

impl Typer<'_> {
    pub(super) fn target_builtin(&mut self, stem: &str, call: BuiltinCall<'_>, wanted: Wanted) -> Option<ExprId> {
        let operation = FAMILIES.iter().find_map(|family| stem.strip_prefix(family))?;
        let operand = |&argument: &ast::ExprId| {
            let argument = self.expression_wanting(argument, Wanted::Operand);
            self.immediate_or_value(argument)
        };
        let arguments: Vec<ExprId> = call.arguments.iter().map(operand).collect();
        let listed = SCALAR_RESULTS.iter().find(|(starts, _)| starts.iter().any(|start| operation.starts_with(start)));
        let listed = listed.map(|&(_, letter)| self.type_from(letter, FloatKind::Double));
        let vector = arguments.iter().map(|&argument| self.ty(argument)).find(|&ty| self.types().is_vector(ty));
        let extracts = operation.starts_with("vec_ext");
        let own = listed.or(if extracts { vector.and_then(|it| self.types().element(it)) } else { vector });
        let (ty, pure) = match (wanted, own) {
            (Wanted::Type(ty), _) => (listed.unwrap_or(ty), false),
            (Wanted::Operand, _) => (own.unwrap_or(TypeId::INT), listed.is_none()),
            (Wanted::Unknown, Some(ty)) => (ty, false),
            (Wanted::Unknown, None) => {
                let message = format!("the type of '{}' is not known here", self.text(call.name));
                self.diagnostics.error(call.loc, message).help("cast its result to that type");
                return Some(self.invalid(call.loc));
            }
        };
        Some(self.builtin(call, arguments, ty, pure))
    }

    fn immediate_or_value(&mut self, argument: ExprId) -> ExprId {
        let value = self.value(argument);
        let constant = self.types().is_integer(self.ty(value)).then(|| self.fold_known(value)).flatten();
        constant.map_or(value, |constant| self.int(constant, self.ty(value), self.loc(value)))
    }
}
