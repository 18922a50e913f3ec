"Array" use
"Mref" use
"Owner" use
"String" use
"control" use
"modules/Tracked" use
"modules/line" use

Link: [[Node] Owner];
Node: [{mark: 1 Tracked; left: Link; right: Link;}];

grow: [
  depth:;
  node: Node;
  depth 0 > [
    depth 1 - grow @node.@left.init
    depth 1 - grow @node.@right.init
  ] when
  @node
];

count: [
  node:;
  node.left.valid? [node.left.get count node.right.get count + 1 +] [1] if
];

Family: [{name: ""; parent: [Family] Mref; children: [Family] Owner Array;}];

work: [
  a: 5 Tracked owner;
  b: @a new;
  (a.valid? b.assigned b.get) line
  6 Tracked @a.init
  @a @b.acquire
  @b.release @a.acquire
  (a.get b.valid?) line report
  @a.clear report

  tree: 5 dynamic grow;
  (tree count) line report
  @tree.@left.get.@left @tree.!left
  (tree count) line report

  Derived: [{base: {id: 3;}; extra: 9 Tracked;}];
  first: {id: 0;} Owner;
  Derived @first.initDerived
  second: Derived owner.lower;
  (first.get.id second.get.id) line report
];

{} () {} [
  work report

  root: Family;
  "root" @root.!name
  1 @root.@children.resize
  Family 0 @root.@children.at.init
  child: 0 @root.@children.at.get;
  @root @child.@parent.set
  (child.parent.get.name root.parent.valid?) line

  boxes: Int32 Owner Array;
  10 [i owner @boxes.append] times
  (0 boxes [.get +] each) line
] "main" exportFunction

# --- stdout
# FALSE TRUE #5
# #6 FALSE
# live 1, copies 0
# live 0, copies 0
# 63
# live 63, copies 0
# 47
# live 47, copies 0
# 3 3
# live 49, copies 0
# live 0, copies 0
# root FALSE
# 45
