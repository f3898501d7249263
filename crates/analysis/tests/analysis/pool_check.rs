//! The checker of pools accepts what the analysis infers, and refuses each corruption of it for the right reason.

use cordon_analysis::pool_types::{Cell, Field, Function, Node, NodeId, PoolTypes, ScalarKind, Target};
use cordon_analysis::{points_to, pool_check};
use cordon_ir::Module;

use crate::points_to::{compile, named, variable};

const PROGRAM: &str = "
    void *malloc(unsigned long), foreign(void *), *memset(void *, int, unsigned long);
    struct item { struct item *next; int *value; char name[8]; long count; };
    union word { double real; int *pointer; };
    static int *kept;
    static struct item *make(int *value) { struct item *item = malloc(sizeof *item); item->value = value; return item; }
    static int sum(int *numbers, int n) { int total = 0; while (n--) total += numbers[n]; return total; }
    static int *unpack(union word *word) { return word->pointer; }
    static void show(int *shown) { foreign(shown); }
    static int first(void) { return 1; }
    static int second(void) { return 2; }
    static void callback(int *given) { *given = 1; }
    int main(int argc, char **argv) {
        int local, other, exposed, array[4], *filled, (*choice)(void) = argc ? first : second;
        struct item *item = make(&local), copy = *item;
        union word word = {.real = 1};
        item->name[argc] = 0;
        kept = malloc(4);
        show(&exposed);
        foreign(callback);
        memset(&filled, 1, sizeof filled);
        return sum(array, 4) + *unpack(&word) + choice() + *copy.value + *filled + *&other;
    }";

struct Subject<'a> {
    module: &'a Module,
    types: PoolTypes,
}

impl Subject<'_> {
    fn cell(&self, function: &str, name: &str) -> Cell {
        variable(self.module, &self.types, named(self.module, function), name)
    }

    fn node(&mut self, function: &str, name: &str) -> &mut Node {
        let cell = self.cell(function, name);
        &mut self.types.nodes[cell.node]
    }

    fn field(&mut self, function: &str, name: &str, offset: i64) -> &mut Field {
        let offset = self.cell(function, name).offset + offset;
        self.node(function, name).fields.get_mut(&offset).unwrap()
    }

    fn function(&mut self, name: &str) -> &mut Function {
        &mut self.types.functions[&named(self.module, name)]
    }

    /// The targets of the call in `main` that may reach this function.
    fn targets(&mut self, callee: &str) -> &mut Vec<Target> {
        let callee = named(self.module, callee);
        let mut all = self.function("main").calls.values_mut().map(|call| &mut call.targets);
        all.find(|targets| targets.iter().any(|target| target.callee == callee)).unwrap()
    }
}

type Corruption = fn(&mut Subject<'_>);

const CORRUPTIONS: &[(&str, Corruption)] = &[
    ("a node does not exist", |it| it.function("make").escaping.push(NodeId::from_u32(1 << 20))),
    ("a pointer moves between different cells", |it| {
        it.field("main", "item", 8).target = Some(it.cell("main", "other"));
    }),
    ("a pointer moves between different cells", |it| it.function("make").result.as_mut().unwrap().offset += 8),
    ("an access disagrees with its field", |it| it.targets("sum")[0].nodes[0].1.offset += 1),
    ("an access disagrees with its field", |it| it.field("make", "item", 8).scalar.kind = ScalarKind::Integer),
    ("an access disagrees with its field", |it| it.field("main", "word", 0).is_mixed_everywhere = false),
    ("a field is mixed on only one side of a call", |it| it.field("unpack", "word", 0).is_mixed = false),
    ("fields or members overlap", |it| it.field("main", "item", 0).scalar.size = 12),
    ("a pointer steps over a node whose layout does not repeat", |it| it.node("sum", "numbers").period = 0),
    ("a pointer steps over a node whose layout does not repeat", |it| it.node("main", "array").period = 8),
    ("a view exceeds its member", |it| {
        let view = it.node("main", "item").members.values().next().unwrap().view;
        it.types.nodes[view.node].period = 16;
    }),
    ("a node outlives the function that owns it", |it| it.function("make").escaping.truncate(1)),
    ("a call does not supply one of its callee's nodes", |it| it.targets("make")[0].nodes.truncate(1)),
    ("a node does not list its object", |it| it.node("main", "item").objects.clear()),
    ("a shared node leads to an unshared one", |it| {
        let kept = it.types.field_at(it.types.globals[&named(it.module, "kept")]).unwrap().target.unwrap();
        it.types.nodes[kept.node].is_shared = false;
    }),
    ("foreign code reaches a closed node", |it| it.node("show", "shown").is_open_everywhere = false),
    ("a callee exposes a node that its caller takes to be private", |it| {
        it.node("main", "exposed").is_open_everywhere = false;
    }),
    ("an entry's interface is closed", |it| it.node("callback", "given").is_open = false),
    ("an open function is not an entry", |it| it.types.entries.retain(|&id| it.module.symbol(id) != "callback")),
    ("a function that foreign code can name is not an entry", |it| {
        it.types.entries.retain(|&id| it.module.symbol(id) != "main");
    }),
    ("a call leaves out a function that its pointer leads to", |it| it.targets("first").truncate(1)),
    ("a direct call has the wrong target", |it| it.targets("sum")[0].callee = named(it.module, "unpack")),
    ("written bytes are not allowed for", |it| it.node("main", "filled").holds_bytes = false),
    ("a mixed field is not marked", |it| it.field("main", "filled", 0).is_mixed = false),
    ("a place has no cell", |it| it.function("sum").places.clear()),
    ("a pointer has no cell", |it| it.function("show").values.clear()),
];

#[test]
fn each_corruption_is_refused() {
    let module = compile(PROGRAM);
    let inferred = points_to::infer(&module);
    pool_check::check(&module, &inferred).unwrap();
    for (index, &(rule, corrupt)) in CORRUPTIONS.iter().enumerate() {
        let mut subject = Subject { module: &module, types: inferred.clone() };
        corrupt(&mut subject);
        assert_eq!(pool_check::check(&module, &subject.types).map_err(|it| it.rule), Err(rule), "corruption {index}");
    }
}

/// No single claim about a value or a place can be moved to another node unnoticed.
#[test]
fn each_moved_claim_is_refused() {
    let module = compile(PROGRAM);
    let mut inferred = points_to::infer(&module);
    let elsewhere = Cell { node: inferred.nodes.push(Node::default()), offset: 0 };
    for (id, function) in &inferred.functions {
        for index in 0..function.values.len() + function.places.len() {
            let mut types = inferred.clone();
            let Function { values, places, .. } = &mut types.functions[id];
            *values.values_mut().chain(places.values_mut()).nth(index).unwrap() = elsewhere;
            assert!(pool_check::check(&module, &types).is_err(), "claim {index} of {}", module.symbol(*id));
        }
    }
}
