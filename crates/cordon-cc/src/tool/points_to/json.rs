//! The points-to graphs as JSON, with one global, function or node on each line.

use cordon_analysis::pool_figures::Counts;
use cordon_program::Position;
use serde_json::{Value, json};

use super::report::{Call, Field, Function, Member, Node, Object, Pointer, PointsTo, Variable};
use super::{object_name, scalar_name, typing_name};

const VERSION: u32 = 1;

pub fn json(result: &PointsTo) -> String {
    let members = [
        ("version", VERSION.to_string()),
        ("exports_are_foreign", result.exports_are_foreign.to_string()),
        ("accesses", counts(result.accesses).to_string()),
        ("accesses_of_known_type", result.accesses_of_known_type.to_string()),
        ("heap_nodes", counts(result.heap_nodes).to_string()),
        ("globals", lines(&result.globals, variable)),
        ("functions", lines(&result.functions, function)),
        ("nodes", lines(&result.nodes, node)),
    ];
    format!("{{\n{}\n}}\n", members.map(|(name, value)| format!("  \"{name}\": {value}")).join(",\n"))
}

/// Each item becomes text at once, since a tree of them all would be many times as large.
fn lines<T>(items: &[T], describe: fn(&T) -> Value) -> String {
    let lines: Vec<String> = items.iter().map(|item| format!("\n    {}", describe(item))).collect();
    format!("[{}\n  ]", lines.join(","))
}

fn list<T>(items: &[T], describe: fn(&T) -> Value) -> Value {
    items.iter().map(describe).collect()
}

fn counts(Counts { typed, open, untyped }: Counts) -> Value {
    json!({ "typed": typed, "open": open, "untyped": untyped })
}

fn pointer(Pointer { node, offset }: Pointer) -> Value {
    json!({ "node": node, "offset": offset })
}

fn located(position: &Position, mut object: Value) -> Value {
    object["file"] = position.file.as_str().into();
    object["line"] = position.line.into();
    object["column"] = position.column.into();
    object
}

fn variable(variable: &Variable) -> Value {
    let relation = if variable.is_in_memory { "stored_at" } else { "points_to" };
    json!({ "name": variable.name, relation: pointer(variable.pointer) })
}

fn function(function: &Function) -> Value {
    let members = json!({
        "name": function.name,
        "defined": function.is_defined,
        "variables": list(&function.variables, variable),
        "result": function.result.map(pointer),
        "calls": list(&function.calls, call),
        "accesses": counts(function.accesses),
    });
    located(&function.position, members)
}

fn call(call: &Call) -> Value {
    located(&call.position, json!({ "indirect": call.is_indirect, "open": call.is_open, "callees": call.callees }))
}

fn node(node: &Node) -> Value {
    json!({
        "typing": typing_name(node.typing),
        "shared": node.is_shared,
        "foreign": node.is_foreign,
        "untracked": node.is_untracked,
        "period": node.period,
        "fields": list(&node.fields, field),
        "members": list(&node.members, member),
        "objects": list(&node.objects, object),
    })
}

fn member(&Member { offset, size, view }: &Member) -> Value {
    json!({ "offset": offset, "size": size, "view": pointer(view) })
}

fn field(&Field { offset, scalar, is_mixed, target }: &Field) -> Value {
    let (kind, target) = (scalar_name(scalar.kind), target.map(pointer));
    json!({ "offset": offset, "kind": kind, "size": scalar.size, "mixed": is_mixed, "points_to": target })
}

fn object(object: &Object) -> Value {
    located(&object.position, json!({ "kind": object_name(object.kind), "name": object.name }))
}
