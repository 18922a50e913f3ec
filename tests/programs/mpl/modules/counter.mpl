"tick loaded" printCompilerMessage
private count: 40;
virtual STEP: 2;
tick: [count STEP + !count count new];
twice: [body:; count: 0; body body];
overload +: {PRE: ["" same]; CALL: [&];};
