# A star and four planets that pull on one another. The size is the number of time steps.
# The units make the star's mass and the constant of gravity 1.
#
# ARGS: 100
# TIMING: 2000000

"String" use
"control" use
"format" use
"size" use

Vector: [x: y: z:;;; {x: x new; y: y new; z: z new;}];                # (x y z -- vector)
plus: [a: b:;; a.x b.x + a.y b.y + a.z b.z + Vector];                 # (a b -- vector)
minus: [a: b:;; a.x b.x - a.y b.y - a.z b.z - Vector];                # (a b -- vector)
scaled: [a: k:;; a.x k * a.y k * a.z k * Vector];                     # (a k -- vector)
lengthSquared: [a:; a.x sqr a.y sqr + a.z sqr +];                     # (a -- real)

# (position velocity mass -- body)
Body: [{position: velocity: mass: new;;;}];

# (mass radius tilt -- body) It starts on a nearly circular orbit.
planet: [
  mass: radius: tilt:;;;
  speed: 1.0 radius / sqrt;
  radius 0.0 0.0 Vector 0.0 speed speed tilt * Vector mass Body
];

# (bodies -- real) Kinetic plus potential energy, which the simulation should conserve.
energy: [
  bodies:;
  total: 0.0;
  bodies fieldCount [
    a: i bodies @;
    total 0.5 a.mass * a.velocity lengthSquared * + !total
    i [
      b: i bodies @;
      total a.mass b.mass * a.position b.position minus lengthSquared sqrt / - !total
    ] times
  ] times
  total
];

# (bodies time --) Each pair changes its velocities, and then each body moves.
advance: [
  bodies: time:;;
  bodies fieldCount [
    a: i @bodies @;
    i [
      b: i @bodies @;
      apart: a.position b.position minus;
      squared: apart lengthSquared;
      pull: time squared squared sqrt * /;
      a.velocity apart b.mass pull * scaled minus @a.!velocity
      b.velocity apart a.mass pull * scaled plus @b.!velocity
    ] times
  ] times
  @bodies [
    body:;
    body.position body.velocity time scaled plus @body.!position
  ] each
];

{argc: 0; argv: 0nx;} () {} [
  steps: sizeArgument;
  bodies: (
    0.0 0.0 0.0 Vector 0.0 0.0 0.0 Vector 1.0 Body
    0.00095 5.2 0.02 planet
    0.00029 9.6 -0.04 planet
    0.000044 19.2 0.01 planet
    0.000052 30.1 0.03 planet
  );
  ("energy before: " bodies energy 12 decimals LF) printList
  steps [@bodies 0.05 advance] times
  ("energy after: " bodies energy 12 decimals LF) printList
] "main" exportFunction
