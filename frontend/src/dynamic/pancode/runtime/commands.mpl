# Every command, on the real stack, and the evaluation of terms that were put together at run time.
#
# Compiled code calls `command` with a known glyph, which leaves only that arm. `evaluate` calls it
# with an unknown one, and so is an interpreter; it is compiled only into programs that need it.

"control" use
"pancode/arithmetic" use
"pancode/calls" use
"pancode/lists" use
"pancode/printing" use
"runtime/stack" use
"runtime/text" use
"runtime/values" use

private readNumber: [
  [character:; character digit? character 43 = or character 45 = or ~] readWhile drop
  peekInput END = [Unset push] [
    negative: peekInput 45 =;
    peekInput digit? [skipInput] unless
    size: [digit?] readWhile parseReal;
    negative [size neg] [size new] if pushReal
  ] if
];

# (wholeLine --)
private readText: [
  wholeLine:;
  peekInput END = [Unset push] [
    text: wholeLine [[10 = ~] readWhile] [emptyString] if;
    peekInput END = [peekInput @text appendCharacter skipInput] unless
    @text push
  ] if
];

private popTruth: [value: pop; value truthy?];

# (function limit afterCall --)
private countUp: [
  function: limit: afterEach:;;;
  k: 0.0 dynamic;
  [k limit <] [k pushReal function callFunction afterEach k 1.0 + !k] while
];

private accumulateList: [
  function: popFunction;
  limit: popReal;
  limit 1.0e308 > limit limit 2.0 / = and [function push makeLazy] [
    record: LIST emptyObject;
    noteTop: [1 requireItems height 1 - stackAt const @record append];
    noteTop
    function limit @noteTop countUp
    pop drop
    @record push
  ] if
];

# (count -- ref) The item under the top `count`.
private under: [depth:; depth 1 + requireItems height 1 - depth - stackAt];

# (glyph first second prime --) A numeric modifier that is absent is -1.
command: [
  inCallerScope
  glyph: first: second: prime:;;;;
  countOr: [default:; first 0 < [default new] [first new] if];
  # (neutral operation --) The neutral value is a Block that leaves a real.
  numericFold: [start: onTwo:;; 2 countOr [start realValue] [@onTwo numeric] fold];
  logicFold: [start: onTruths:;; 2 countOr [start realValue] [truthy? swap truthy? onTruths truth realValue] fold];
  # (single operation --) With one operand it is `single` that applies.
  inverseFold: [single: onTwo:;; 2 countOr 1 = [@single unary] [2 countOr () [@onTwo numeric] fold] if];
  # (neutral prefersSecond --)
  extremeFold: [
    start: prefersSecond:;;
    2 countOr [start 0.0 / realValue] [[x: y:;; x y prefersSecond [y new] [x new] if] scalarwise] fold
  ];
  compare: [test:; 2 countOr [[test truth realValue] scalarwise] chain];
  compareWhole: [test:; 2 countOr [test truth realValue] chain];
  glyph (
    0x69 [no: popFunction; yes: popFunction; popTruth [yes callFunction] [no callFunction] if]   # i
    0x77 [body: popFunction; test: popFunction; [test callFunction popTruth] [body callFunction] while]   # w
    0x57 [body: popFunction; [body callFunction popTruth] loop]                        # W
    0x2373 [body: popFunction; body popReal [] countUp]                                # ⍳
    0x2378 [accumulateList]                                                            # ⍸
    0x24 [body: popFunction; body callFunction]                                        # $
    0x1F4DD [term: pop; INTERPRETS [term evaluate] when]                               # 📝
    0x1FA9E [prime reflect]                                                            # 🪞
    0x1F700 [popTruth 0.0 cast pushReal]                                               # 🜀
    0x2319 [popTruth ~ truth pushReal]                                                 # ⌙
    0x2A5A [-1.0 [and] logicFold]                                                      # ⩚
    0x2A5B [0.0 [or] logicFold]                                                        # ⩛
    0x25B3 [0.0 [xor] logicFold]                                                       # △

    0x2B [0.0 [+] numericFold]                                                         # +
    0xD7 [1.0 [*] numericFold]                                                         # ×
    0x2D [[neg] [-] inverseFold]                                                       # -
    0xF7 [[1.0 swap /] [/] inverseFold]                                                # ÷
    0x2A [2 countOr neg [1.0 realValue] [[swap ^] numeric] fold]                       # *
    0x7C [2 () [[0x7C onNumbers] numeric] fold]                                        # |
    0x2A52 [0.0 [0x2A52 onNumbers] numericFold]                                        # ⩒
    0x2A51 [1.0 [0x2A51 onNumbers] numericFold]                                        # ⩑
    0x2227 [-1.0 [0x2227 onNumbers] numericFold]                                       # ∧
    0x2228 [0.0 [0x2228 onNumbers] numericFold]                                        # ∨
    0x2295 [0.0 [0x2295 onNumbers] numericFold]                                        # ⊕
    0xAC [[0xAC onNumbers] unary]                                                      # ¬
    0x5F [[neg] unary]                                                                 # _
    0x41 [[abs] unary]                                                                 # A
    0x61 [[0x61 onNumbers] unary]                                                      # a
    0x230B [[floor] unary]                                                             # ⌋
    0x2309 [[ceil] unary]                                                              # ⌉
    0x221A [[sqrt] unary]                                                              # √
    0xBC [0.25 pushReal]                                                               # ¼
    0xBD [0.5 pushReal]                                                                # ½
    0xBE [0.75 pushReal]                                                               # ¾

    0x3D [[equal] compare]                                                             # =
    0x2260 [[equal ~] compare]                                                         # ≠
    0x3C [[less] compare]                                                              # <
    0x3E [[swap less] compare]                                                         # >
    0x2264 [[swap less ~] compare]                                                     # ≤
    0x2265 [[less ~] compare]                                                          # ≥
    0x2261 [[equal] compareWhole]                                                      # ≡
    0x2262 [[equal ~] compareWhole]                                                    # ≢
    0x2308 [-1.0 [less] extremeFold]                                                   # ⌈
    0x230A [1.0 [swap less] extremeFold]                                               # ⌊

    0x3A [group: 1 countOr LIST popObject; group pushItems group pushItems]            # :
    0x25 [1 countOr LIST popObject drop]                                               # %
    0x40 [above: 1 countOr LIST popObject; pop above pushItems push]                   # @
    0xF8 [1 countOr under const push]                                                  # ø
    0x44 [body: popFunction; aside: 1 countOr LIST popObject; body callFunction aside pushItems]   # D
    0x4B [                                                                             # K
      body: popFunction;
      aside: 1 countOr LIST popObject;
      aside pushItems body callFunction aside pushItems
    ]
    0x2197 [                                                                           # ↗
      bodies: second 0 < [2] [second new] if LIST popObject;
      bodies sizeOf [bodies itemOf CODE is? "expected a function" require] repeat
      aside: 1 countOr LIST popObject;
      bodies sizeOf [aside pushItems bodies itemOf callFunction] repeat
    ]
    0x21B2 [name: pop; pop name variableOf variableAt set]                             # ↲
    0x21B3 [name: pop; name variableOf variableAt const push]                          # ↳
    0x12B [0 CODE makeObject push]                                                     # ī
    0x25CF [body: popFunction; pop body CURRIED pushWrapper]                           # ●
    0x25CB [body: popFunction; popFunction body COMPOSED pushWrapper]                  # ○
    0x73 [0 countOr pushFrame]                                                         # s
    0x1F631 ["the program panicked: " pop printed failWith]                            # 😱

    0x2E [pop printed writeString newLine]                                             # .
    0x2C [readNumber]                                                                  # ,
    0x1F4DC [FALSE readText]                                                           # 📜
    0x1F4D6 [TRUE readText]                                                            # 📖

    0x7D [collectList]                                                                 # }
    0x23 [list: popList; list sizeOf 0.0 cast pushReal]                                # #
    0x6E [nth]                                                                         # n
    0x2287 [select]                                                                    # ⊇
    0x25C1 [TRUE cut]                                                                  # ◁
    0x29CF [FALSE cut]                                                                 # ⧏
    0x2237 [prime [appendToList] [prependToList] if]                                   # ∷
    0x22C4 [2 countOr [emptyString] [concatenate] fold]                                # ⋄
    0x279 [reverseSequence]                                                            # ɹ
    0x234B [grade]                                                                     # ⍋
    0xA8 [map]                                                                         # ¨
    0x117 [[drop] forEachItem]                                                         # ė
    0x233F [filter]                                                                    # ⌿
    0x2F [reduce]                                                                      # /
    0x1F9A5 [value: pop; value LAZY is? truth pushReal]                                # 🦥
    0x70 [pop printed push]                                                            # p
    0x204B [join]                                                                      # ⁋
    0x1F374 [chomp]                                                                    # 🍴
    [
      name: emptyString;
      glyph @name appendCharacter
      "this is no command, or one outside the supported subset: " name failWith
    ]
  ) case
];

# (symbol --) The compiler has put the modifiers in its `extra`, a byte for each.
private runSymbol: [
  symbol:;
  modifier: [place:; symbol headerOf.extra place 8 * rshift 0i8 cast 0 cast];
  3 modifier 0 = ["this command is outside the supported subset: " symbol failWith] unless
  0 symbol characterOf 0 modifier 1 modifier 2 modifier 0 > command
];

INTERPRETS [
  {term: Unset Cref;} () {} [
    term:;
    [
      term.tag (
        NAME [term runSymbol]
        SLIP [term runTerms]
        BOX [0 term itemOf push]
        [term push]
      ) case
    ] deeper
  ] "evaluate" exportFunction
] [] uif
