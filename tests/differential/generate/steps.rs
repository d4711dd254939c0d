//! What can be done to each kind of collection, and the same done to a list that models it.
//!
//! | In a step | Stands for |
//! |---|---|
//! | `$L` | The collection's module |
//! | `$c`, `$m` | The collection, and the model as it was before the step |
//! | `$x`, `$y`, `$i` | An item or a key, a value, and an index that is in range |
//! | `$g` | An item or a key that is made from `n` |
//! | `$f`, `$r` | The body of a callback, which may use the item `$k` and the value `$v`; and its next answer, replayed |

use Answer::*;
use Kind::*;

use crate::features::Feature;

#[derive(Clone, Copy, PartialEq)]
pub enum Kind {
    List,
    Array,
    Bytes,
    Text,
    Queue,
    Set,
    HashSet,
    Map,
    HashMap,
}

/// Each with its module, and the feature of a step that is resumed twice.
pub const KINDS: [(Kind, &str, Feature); 9] = [
    (List, "list", Feature::ListMulti),
    (Array, "array", Feature::ArrayMulti),
    (Bytes, "bytes", Feature::BytesMulti),
    (Text, "string", Feature::StringMulti),
    (Queue, "queue", Feature::QueueMulti),
    (Set, "set", Feature::SetMulti),
    (HashSet, "hash_set", Feature::HashSetMulti),
    (Map, "map", Feature::MapMulti),
    (HashMap, "hash_map", Feature::HashMapMulti),
];

/// What a step's callback gives.
#[derive(Clone, Copy, PartialEq)]
pub enum Answer {
    NoCallback,
    Item,
    Value,
    Int,
    Bool,
}

/// The kinds that it suits, its callback, and the code for the collection and for the model.
pub type Step = (&'static [Kind], Answer, &'static str, &'static str);

const SETS: &[Kind] = &[Set, HashSet];
pub const MAPS: &[Kind] = &[Map, HashMap];

/// A statement, and the new model. That of a `Set` or a `Map` is then sorted.
#[rustfmt::skip]
pub const CHANGES: &[Step] = &[
    (&[Array, Bytes, Text, Queue], NoCallback, "$c = $L.push($c, $x)", "$m ++ [$x]"),
    (&[Array, Bytes, Text, Queue], NoCallback, "for n in 0..18 { $c = $L.push($c, $g) }", "$m ++ list.map(0..18, fn(n) { $g })"),
    (&[Array, Bytes, Text, Queue], Int, "$c = list.fold([1, 2], $c, fn(all, _) { let n = $f; $L.push(all, $g) })", "$m ++ list.map([$r, $r], fn(n) { $g })"),
    (&[List], NoCallback, "$c = [$x, ..$c]", "[$x, ..$m]"),
    (&[List], NoCallback, "$c ++= [$x]", "$m ++ [$x]"),
    (&[Text], NoCallback, "$c ++= \"${$x}z\"", "$m ++ [$x, 'z']"),
    (&[Text], NoCallback, "$c = string.replace($c, \"${$x}\", \"yz\")", "list.flat_map($m, fn(it) { if it == $x { ['y', 'z'] } else { [it] } })"),
    (&[Queue], NoCallback, "$c = queue.push_front($c, $x)", "[$x, ..$m]"),
    (&[Queue], NoCallback, "$c = second($i, model.popped(queue.pop($c)))", "list.drop($m, 1)"),
    (&[Queue], Int, "$c = list.fold($m, $c, fn(all, $k) { $f; queue.push(model.popped(queue.pop(all)), $k) })", "$m"),
    (&[Array], NoCallback, "$c = second($i, model.popped(array.pop($c)))", "list.take($m, list.length($m) - 1)"),
    (&[Array, Bytes], NoCallback, "$c = $L.set($c, $i, $x)", "model.set($m, $i, $x)"),
    (&[Array, Bytes], NoCallback, "$c[$i] = $x", "model.set($m, $i, $x)"),
    (&[Array, Bytes], NoCallback, "$c = $L.append($c, $L.slice($c, 0, 2))", "$m ++ list.take($m, 2)"),
    (&[Array, Bytes], NoCallback, "$c = $L.slice($c, 1, 20)", "list.drop(list.take($m, 20), 1)"),
    (&[Array], NoCallback, "$c = array.swap($c, 0, $i)", "model.set(model.set($m, 0, model.at($m, $i)), $i, model.at($m, 0))"),
    (&[Array], Item, "$c = array.update($c, $i, fn($k) { $f })", "model.set($m, $i, $r)"),
    (&[Array], Item, "$c = array.generate(3, fn(_) { $f })", "[$r, $r, $r]"),
    (&[List, Array, Text], NoCallback, "$c = $L.reverse($c)", "list.reverse($m)"),
    (&[List, Array], NoCallback, "$c = $L.sort($c)", "model.sorted($m)"),
    (&[List, Array], Item, "$c = $L.map($c, fn($k) { $f })", "list.map($m, fn(_) { $r })"),
    (&[List, Array], Int, "$c = $L.sort_by($c, fn($k) { $f })", "model.sorted_by($m, list.map($m, fn(_) { $r }))"),
    (&[List, Array], Int, "$c = $L.sort_with($c, fn($k, other) { $f; $k < other })", "model.sorted($m)"),
    (&[List], Bool, "$c = list.take_while($c, fn($k) { $f })", "list.take_while($m, fn(_) { $r })"),
    (&[List], Bool, "$c = list.partition($c, fn($k) { $f }).1", "list.filter($m, fn(_) { !$r })"),
    (&[List], Item, "$c = list.flat_map(list.take($c, 3), fn($k) { [$f, $k] })", "list.flat_map(list.take($m, 3), fn(it) { [$r, it] })"),
    (&[List, Array, Text, Set, HashSet], Bool, "$c = $L.filter($c, fn($k) { $f })", "list.filter($m, fn(_) { $r })"),
    (SETS, NoCallback, "$c = $L.insert($c, $x)", "model.added($m, $x)"),
    (SETS, NoCallback, "$c = $L.remove($c, $x)", "model.without($m, $x)"),
    (SETS, NoCallback, "for n in 0..18 { $c = $L.insert($c, $g) }", "list.fold(0..18, $m, fn(all, n) { model.added(all, $g) })"),
    (SETS, NoCallback, "for it in list.drop(list.take($m, 17), 1) { $c = $L.remove($c, it) }", "list.take($m, 1) ++ list.drop($m, 17)"),
    (SETS, NoCallback, "for it in list.take($m, 2) { $c = $L.remove($c, it) }", "list.drop($m, 2)"),
    (SETS, NoCallback, "$c = $L.union($c, $L.from_list([$x]))", "model.added($m, $x)"),
    (SETS, NoCallback, "$c = $L.difference($c, $L.from_list([$x]))", "model.without($m, $x)"),
    (SETS, NoCallback, "$c = $L.intersection($c, $L.remove($c, $x))", "model.without($m, $x)"),
    (SETS, Item, "$c = list.fold([1, 2], $c, fn(all, _) { $L.insert(all, $f) })", "model.added(model.added($m, $r), $r)"),
    (MAPS, NoCallback, "$c = $L.insert($c, $x, $y)", "model.put($m, $x, $y)"),
    (MAPS, NoCallback, "$c = $L.remove($c, $x)", "model.removed($m, $x)"),
    (MAPS, NoCallback, "for n in 0..18 { $c = $L.insert($c, $g, $y) }", "list.fold(0..18, $m, fn(all, n) { model.put(all, $g, $y) })"),
    (MAPS, NoCallback, "for (it, _) in list.drop(list.take($m, 17), 1) { $c = $L.remove($c, it) }", "list.take($m, 1) ++ list.drop($m, 17)"),
    (MAPS, NoCallback, "for (it, _) in list.take($m, 2) { $c = $L.remove($c, it) }", "list.drop($m, 2)"),
    (MAPS, Value, "$c = $L.update($c, $x, fn(old) { let $v = or(old, $y); $f })", "model.put($m, $x, $r)"),
    (MAPS, Value, "$c = $L.merge($c, $L.from_list([($x, $y)]), fn($v, _) { $f })", "model.put($m, $x, if model.get($m, $x) == None { $y } else { $r })"),
    (MAPS, Value, "$c = $L.map_values($c, fn($k, $v) { $f })", "list.map($m, fn((key, _)) { (key, $r) })"),
    (MAPS, Bool, "$c = $L.filter($c, fn($k, $v) { $f })", "list.filter($m, fn(_) { $r })"),
];

/// Two expressions that must be equal.
#[rustfmt::skip]
pub const QUERIES: &[Step] = &[
    (&[Array, Bytes, Queue, Set, HashSet, Map, HashMap], NoCallback, "($L.length($c), $c == $L.from_list($m))", "(list.length($m), true)"),
    (&[Set, HashSet, Map, HashMap], NoCallback, "$L.last($c)", "list.last($m)"),
    (&[Array, Set, HashSet], NoCallback, "$L.contains($c, $x)", "list.contains($m, $x)"),
    (&[Bytes], NoCallback, "bytes.index_of($c, bytes.from_list([$x]))", "list.index_of($m, $x)"),
    (&[Text], NoCallback, "string.contains($c, \"${$x}\")", "list.contains($m, $x)"),
    (&[List, Array], Bool, "$L.find($c, fn($k) { $f })", "list.find($m, fn(_) { $r })"),
    (&[List, Array, Text], Bool, "$L.all($c, fn($k) { $f })", "list.all($m, fn(_) { $r })"),
    (&[List, Array], Int, "{ var sum = 0; for $k in $c { sum = sum * 3 + $f }; sum }", "digest(list.map($m, fn(_) { $r }))"),
    (&[List, Array, Bytes, Text, Set, HashSet], Int, "$L.fold($c, [], fn(all, $k) { [($f, $k), ..all] })", "list.fold($m, [], fn(all, it) { [($r, it), ..all] })"),
    (MAPS, NoCallback, "$L.get($c, $x)", "model.get($m, $x)"),
    (MAPS, Int, "$L.fold($c, [], fn(all, $k, $v) { [($f, ($k, $v)), ..all] })", "list.fold($m, [], fn(all, it) { [($r, it), ..all] })"),
    (MAPS, Int, "$L.length($L.group(model.keys($m), fn($k) { $f }))", "list.length(list.fold($m, [], fn(all, _) { model.added(all, $r) }))"),
];
