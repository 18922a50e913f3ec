//! Branches, chains of tests, jumps into loops, and irreducible regions.

use super::script::Scribe;
use super::{INTEGERS, Type, Writer};

/// A way into the blocks of a tangle, with the fuel and the values that it brings.
struct Edges {
    from: String,
    targets: Vec<usize>,
    passed: Vec<String>,
}

impl Writer {
    /// Places a label or jumps to a later one, perhaps out of a loop or into one.
    pub(super) fn jump_ahead(&mut self) {
        if let Some(label) = self.labels.pop() {
            self.values.clear();
            return self.line(format!("jump {label}\n{label}:"));
        }
        let (condition, label, next) = (self.condition(0), self.name(), self.name());
        self.line(format!("branch {condition}, {label}, {next}\n{next}:"));
        self.labels.push(label);
    }

    pub(super) fn choice(&mut self, depth: usize) {
        let (condition, [yes, no, join]) = (self.condition(1), [(); 3].map(|()| self.name()));
        self.line(format!("branch {condition}, {yes}, {no}\n{yes}:"));
        self.block(depth + 1);
        self.line(format!("jump {join}\n{no}:"));
        if self.below(2) == 0 {
            self.block(depth + 1);
        }
        self.line(format!("jump {join}\n{join}:"));
    }

    pub(super) fn chain_of_tests(&mut self) {
        let (ty, spread, join) = (self.pick(&INTEGERS), self.pick(&[1, 1, 9]), self.name());
        let (subject, least) = (self.expression(ty, 1), self.pick(&[-4, 0, 1]));
        for case in 0..4 + self.below(8) {
            let constant = least + spread * self.below(12) as i64;
            let (test, [hit, miss]) = (
                self.value(format!("eq {ty} {subject}, {constant}")),
                [(); 2].map(|()| self.name()),
            );
            self.line(format!(
                "branch {test}, {hit}, {miss}\n{hit}:\nstore i64 s.v2, {case}\njump {join}\n{miss}:"
            ));
        }
        self.line(format!("jump {join}\n{join}:"));
    }

    /// Blocks that may each go to any other, until their fuel is spent. Each has a phi for every
    /// one of up to 20 values, which is more than there are registers.
    pub(super) fn tangle(&mut self) {
        let heads: Vec<String> = (0..1 + self.below(3)).map(|_| self.name()).collect();
        let count = self.pick(&[2, 3, 6, 20]);
        let types: Vec<Type> =
            (0..count).map(|_| if self.below(9) == 0 { "i1" } else { self.any_type() }).collect();
        let phis = |head: &str| -> Vec<(String, Type)> {
            types.iter().enumerate().map(|(index, &ty)| (format!("{head}.{index}"), ty)).collect()
        };
        let mut edges = vec![self.leave(&heads, 0, "12".into(), &types)];
        let outer = std::mem::take(&mut self.values);
        for (index, head) in heads.iter().enumerate() {
            self.line(format!("{head}.body:"));
            self.values = phis(head);
            (0..self.below(3)).for_each(|_| self.effect());
            edges.push(self.leave(
                &heads,
                (index + 1) % heads.len(),
                format!("{head}.left"),
                &types,
            ));
        }
        if self.below(4) == 0 {
            let unreachable = self.name();
            self.line(format!("{unreachable}:\njump {}", heads[0]));
            edges.push(Edges {
                from: unreachable,
                targets: vec![0],
                passed: edges[0].passed.clone(),
            });
        }
        let exit = self.name();
        for (index, head) in heads.iter().enumerate() {
            self.line(format!("{head}:"));
            let all = [(format!("{head}.fuel"), "i32")].into_iter().chain(phis(head));
            for (position, (name, ty)) in all.enumerate() {
                let entering = edges.iter().filter(|edges| edges.targets.contains(&index));
                self.phi(
                    &name,
                    ty,
                    entering.map(|edges| (&edges.from, edges.passed[position].clone())),
                );
            }
            self.line(format!(
                "{head}.left = sub i32 {head}.fuel, 1\n{head}.done = eq i32 {head}.left, 0\n\
                 branch {head}.done, {exit}, {head}.body"
            ));
        }
        self.line(format!("{exit}:"));
        for (index, (name, ty)) in phis(&exit).into_iter().enumerate() {
            self.phi(&name, ty, heads.iter().map(|head| (head, format!("{head}.{index}"))));
        }
        let hash = self.hash(phis(&exit));
        self.line(format!("call i32 @printf(ptr @format, i64 {hash})"));
        self.values = outer;
    }

    fn phi<'a>(
        &mut self,
        name: &str,
        ty: Type,
        incoming: impl Iterator<Item = (&'a String, String)>,
    ) {
        let incoming: Vec<String> =
            incoming.map(|(from, value)| format!("[{from}: {value}]")).collect();
        self.line(format!("{name} = phi {ty} {}", incoming.join(", ")));
    }

    /// Ends a block by going to some of `heads`. One is `next`, so that all can be reached.
    fn leave(&mut self, heads: &[String], next: usize, fuel: String, types: &[Type]) -> Edges {
        let mut passed = vec![fuel];
        for &ty in types {
            let alike: Vec<_> = self.values.iter().filter(|(_, other)| *other == ty).collect();
            let earlier = self.script.random.choice(alike).map(|(name, _)| name.clone());
            passed.push(match earlier {
                Some(name) if self.below(3) > 0 => name,
                _ if ty == "i1" => self.condition(0),
                _ => self.expression(ty, usize::from(types.len() < 10)),
            });
        }
        let others = self.pick(&[0, 1, 1, 1, 5]);
        let mut targets: Vec<usize> =
            (0..others).map(|_| self.script.random.usize(..heads.len())).collect();
        targets.insert(self.script.random.usize(..=others), next);
        let names: Vec<&str> = targets.iter().map(|&target| heads[target].as_str()).collect();
        let start = match others {
            0 => "jump".into(),
            1 => format!("branch {},", self.condition(1)),
            _ if self.below(4) == 0 => {
                let index = self.expression("i64", 1);
                let index = self.value(format!("and i64 {index}, 7"));
                let address = self.value(format!("ptradd @choices, {index}"));
                let entry = self.value(format!("load i8 {address}"));
                format!("switch i32 {},", self.value(format!("zext i8 {entry} to i32")))
            }
            _ => {
                let ty = self.pick(&["i32", "i64"]);
                let index = self.expression(ty, 1);
                format!("switch {ty} {},", self.value(format!("srem {ty} {index}, 8")))
            }
        };
        let from = self.name();
        self.line(format!("jump {from}\n{from}:\n{start} {}", names.join(", ")));
        Edges { from, targets, passed }
    }
}
