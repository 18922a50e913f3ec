# Values for the `convention` option of a signature. x86-64 has one convention, the default.

cdecl: {CALL: "";};    # (-- text)
stdcall: {CALL: "";};  # (-- text)
