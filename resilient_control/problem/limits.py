"""Limits on what the readers accept. Each is far above real use, and refusals name it."""

MOST_BYTES = 1_000_000
"""Of a problem file, a `spec` message or any other YAML, also with its aliases written out."""

MOST_GAINS_BYTES = 64_000_000
"""Of a gains document in JSON."""

MOST_NESTING = 50
"""Of lists and mappings, and of operators in a formula."""

MOST_YAML_VALUES = 50_000
"""The YAML parser reads some tens of thousands a second. JSON has no such limit."""

MOST_ALIASES = 1000

MOST_CHARACTERS = 50_000
"""Of one expression or formula, and of all definitions together."""

MOST_OPERATIONS_DEEP = 150
"""Of an expression's tree, which every evaluator walks recursively."""

MOST_NAME_CHARACTERS = 200
MOST_STATES = 100
MOST_INPUTS = 100
MOST_INPUTS_IN_FLIGHT = 100
"""Inputs times steps of delay. Each is one more state to searches and proofs."""

MOST_PARAMETERS = 1000
"""And as many definitions."""

MOST_REGIONS = 1000
MOST_FACES = 1000
MOST_STEPS = 10_000
MOST_SUBSTEPS = 100

MOST_CHOSEN_SUBSTEPS = 500
"""Where a file states none. They suit time constants down to about a thousandth of `dt`."""

MOST_WRITTEN_OUT = 5000
"""A formula's operators and atoms, where `iff`, `xor`, `W` or `abs` repeat their operands."""

MOST_UNROLLED_TERMS = 8_000_000
"""A formula's faces and operators, times its steps."""

MOST_MONOMIALS = 5000
"""Of a polynomial law."""

MOST_PROOF_SIZE = 4_000_000
"""Steps × (states + inputs)², for synthesis and proofs. A monitor takes larger missions."""

MOST_PROOF_NUMBERS = 60_000_000
"""Held by one proof. Only a law with hundreds of lags on thousands of steps comes near."""

MOST_SYMBOLIC_SLOPES = 5_000_000
"""Literals and signals times a law's coefficients, where runs are differentiated symbolically."""

MOST_TUBE_SLOPES = 170_000_000
"""Steps × (states + inputs) × states × coefficients, in the search for a linear law."""

MOST_COEFFICIENTS = 400
"""Of a linear or polynomial law that is searched for."""

MOST_SEGMENT_TERMS = 100_000
"""A formula's operators and atoms once `clear_segments` has written out its lines."""

MOST_SIDE_COMPARISONS = 2_000_000
"""Of faces with one another, to split a formula's `or`s into obstacles for its lines."""

MOST_BODY = 1_000_000
"""Of a body's radius and lookahead. A polygon's open edges are followed ten times as far."""

MOST_MAP_CELLS = 25_000_000
"""Of one map, such as 5,000 × 5,000."""

MOST_CELLS_OF_ALL_MAPS = 100_000_000

MOST_MAP_OUTLINE = 4_000_000
"""The sides at which free cells end, in all of a problem's maps. Only noise comes near."""
