//! The points-to graph and the call graph, in Graphviz's language.

use std::collections::BTreeMap;
use std::fmt::Write;

use cordon_analysis::pool_figures::Typing;

use super::report::{Field, Node, Object, Pointer, PointsTo};
use super::{object_name, scalar_name, typing_name};

/// A node's label lists at most this many objects, and as many fields.
const LISTED: usize = 12;

pub fn graphviz(result: &PointsTo) -> String {
    let mut text = String::from("digraph points_to {\n  rankdir=LR;\n  node [shape=plaintext];\n");
    for (index, global) in result.globals.iter().enumerate() {
        write_variable(&mut text, &format!("g{index}"), &format!("&{}", global.name), global.pointer);
    }
    for (index, function) in result.functions.iter().enumerate() {
        for (position, variable) in function.variables.iter().enumerate() {
            let label = format!("{}: {}{}", function.name, if variable.is_in_memory { "&" } else { "" }, variable.name);
            write_variable(&mut text, &format!("v{index}_{position}"), &label, variable.pointer);
        }
        if let Some(pointer) = function.result {
            write_variable(&mut text, &format!("r{index}"), &format!("{}: return", function.name), pointer);
        }
    }
    for (index, node) in result.nodes.iter().enumerate() {
        write_node(&mut text, index, node);
    }
    text += "}\ndigraph calls {\n";
    write_calls(&mut text, result);
    text + "}\n"
}

fn write_variable(text: &mut String, id: &str, label: &str, Pointer { node, offset }: Pointer) {
    let _ = writeln!(text, "  {id} [label=\"{}\"];\n  {id} -> n{node} [label=\"{offset}\"];", escape(label));
}

fn write_node(text: &mut String, index: usize, node: &Node) {
    let marks = [(node.is_shared, "shared"), (node.is_foreign, "foreign"), (node.is_untracked, "untracked")];
    let mut title = vec![typing_name(node.typing).to_owned()];
    title.extend(marks.into_iter().filter(|(is_set, _)| *is_set).map(|(_, word)| word.to_owned()));
    title.extend(node.period.map(|period| format!("period {period}")));
    let fields = node.fields.iter().map(field);
    let lines = [vec![title.join(", ")], shortened(node.objects.iter().map(object)), shortened(fields)].concat();
    let label: String = lines.iter().map(|line| escape(line) + "\\l").collect();
    let colour = match node.typing {
        Typing::Typed => "white",
        Typing::Open => "lightyellow",
        Typing::Untyped => "mistyrose",
    };
    let _ = writeln!(text, "  n{index} [shape=box, style=filled, fillcolor={colour}, label=\"{label}\"];");
    for field in &node.fields {
        if let Some(Pointer { node, offset }) = field.target {
            let _ = writeln!(text, "  n{index} -> n{node} [label=\"{} to {offset}\"];", field.offset);
        }
    }
    for member in &node.members {
        let _ = writeln!(
            text,
            "  n{index} -> n{} [label=\"member at {}\", style=dashed];",
            member.view.node, member.offset
        );
    }
}

fn field(field: &Field) -> String {
    let kind = if field.is_mixed { "mixed" } else { scalar_name(field.scalar.kind) };
    format!("{}: {kind} {}", field.offset, field.scalar.size)
}

fn object(object: &Object) -> String {
    format!("{} {}", object_name(object.kind), object.name.clone().unwrap_or_else(|| object.position.to_string()))
}

fn shortened(lines: impl ExactSizeIterator<Item = String>) -> Vec<String> {
    let more = (lines.len() > LISTED).then(|| format!("and {} more", lines.len() - LISTED));
    lines.take(LISTED).chain(more).collect()
}

fn write_calls(text: &mut String, result: &PointsTo) {
    for (index, function) in result.functions.iter().enumerate() {
        let shape = if function.is_defined { "box" } else { "plaintext" };
        let _ = writeln!(text, "  f{index} [shape={shape}, label=\"{}\"];", escape(&function.name));
        let mut is_only_indirect = BTreeMap::new();
        for call in &function.calls {
            call.callees.iter().for_each(|callee| *is_only_indirect.entry(callee).or_insert(true) &= call.is_indirect);
        }
        for (callee, is_indirect) in is_only_indirect {
            let _ = writeln!(text, "  f{index} -> f{callee}{};", if is_indirect { " [style=dashed]" } else { "" });
        }
        if function.calls.iter().any(|call| call.is_open) {
            let _ = writeln!(text, "  f{index} -> \"any open function\" [style=dashed];");
        }
    }
}

/// Makes text stand for itself within a quoted label, where Graphviz reads escapes and HTML's entities.
fn escape(text: &str) -> String {
    text.replace('\\', "\\\\").replace('"', "\\\"").replace('&', "&amp;").replace(char::is_control, "\u{fffd}")
}
