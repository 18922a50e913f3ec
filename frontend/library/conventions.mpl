# Values for the `convention` option of a signature. x86-64 has one convention, the default.

# The Text is `virtual`, so that it is also known inside a function.
cdecl: {virtual CALL: "";};    # (-- text)
stdcall: {virtual CALL: "";};  # (-- text)
