# The command line, for a `main` with the inputs `{argc: Int32; argv: Natx;}`.

"Array" use
"StringView" use
"control" use
"memory" use
"parse" use

# (argv argc -- views) An Array of StringViews. The first is the name of the program.
arguments: [
  argv: argc:;;
  views: StringView Array;
  argc new dynamic [
    argv Natx addressToReference swap advance makeStringViewByAddress @views.pushBack
  ] repeat
  @views
];

# (views ordinal default -- number) That argument in the schema of `default`, which stands in for a
# missing one. An argument that is no such number ends the program.
numberArgument: [
  views: ordinal: default:;;;
  ordinal views.size < [
    ordinal views.at default parseNumber ["an argument is not a valid number" failProc] unless
  ] [
    default new
  ] if
];
