"""Constants that change speed, and never whether an answer is right. Tolerances are in `tolerances`."""

import math

# Choosing the algorithm
AUTO_TINY_ROWS = 2_000  # Up to here the extensive form ends before Benders has started.
SMALL_ROWS = 30_000  # Up to here one solve of the whole takes seconds.
AUTO_TINY_BLOCK_ROWS = 50  # A block this small costs more in Python than in HiGHS.
AUTO_SAMPLED_STEPS = 48  # Enough to estimate a block's rows without compiling all of it.
AUTO_MANY_INVESTMENTS = 250  # From here the master takes longer to learn them than few steps take to solve.
AUTO_START_FROM_ROWS = 100_000  # With such investments, the interior-point start then beats HiGHS's.
AUTO_MANY_INTEGERS = 2_000  # From here one search of all the blocks is slower than a search of each.
INTERIOR_POINT_FROM_ROWS = 50_000  # From here a cold simplex solve is the slower.

# The Benders loop
RELAXED_GAP = 2e-3  # The relaxation only supplies cuts for the integer master.
MAX_STALLS = 3  # The first two try the master's optimum and its roundings.
PATIENCE = 50  # Iterations without a better bound: cuts may close in slowly on a feasible plan.
PATIENCE_A_COLUMN = 10  # More of them, since each dimension needs cuts of its own.
SLACK_PENALTIES = (0.0, 1.0, math.inf)  # Times the greatest cost. Zero drops short-term linking rows.
MAX_REPAIRS = 4  # Trials in a row that take the subperiods' own linking values.
PLAIN_EVERY = 10  # A stabiliser that moves no bound gives way to the master so often.
STRIDE = 1e3  # A trial on its way to a far bound is at most so many times the best plan.
WIDE_GAP = 0.5  # Above this gap, long steps pay more than warm starts.
FIRST_PLAN_GAP = 1e-2  # Proving a commitment takes far longer than finding it.
TOWARDS_CORE = 1e-4  # A short step seldom leaves the face of tight cuts.
SAMPLE_DIVISOR = 8  # The sample has one in so many blocks, so it takes a small part of the run.
LEAST_SAMPLE = 4  # Fewer blocks would leave out a season.
SAMPLE_GAP = 2e-3  # The sample's own error is larger.
SAMPLE_ITERATIONS = 100  # A start is not worth more.
UNLIKELY_IF_SMALL = 0.5  # Below this share of the mean probability, a split scenario is solved whole.
UNLIKELY = 0.05  # The same for a large one, which can take longer than the run.
OWN_GAP_FACTOR = 2.0  # A scenario whose own gap may be more times the run's is searched again.
RANGE_CHECKS = 200  # Trials for one end of a range, after which the cuts give it.
BLOCKS_A_MESSAGE = 13  # A quarter of a year's weeks, so that tables are written as they come.

# The interior-point start
BARRIER_FROM_LINKING = 40  # Cutting planes learn fewer linking variables as quickly.
BARRIER_FROM_INVESTMENTS = 10  # Unless there are so many investments as well.
BARRIER_FROM_LINKING_A_BLOCK = 1.5  # They also learn a single store as quickly, over any number of weeks.
BARRIER_WORK = 2e4  # Up to so many operations for each entry of the blocks, it beats cutting planes.
BARRIER_WORK_IF_MANY = 5e5  # The same with so many investments that cutting planes stand no chance.
BARRIER_ITERATIONS = 300  # Three times what a whole hourly year takes.
BARRIER_PATIENCE = 25  # Iterations without a fifth off the gap, as in an infeasible problem.
BARRIER_REACH = 1e5  # Values that grow to so many times those of the start have no optimum to go to.
BARRIER_CHECK_EVERY = 5  # A plan and a bound cost a third of an iteration.
BARRIER_STACK_ROWS = 8000  # From here a block's time goes to arithmetic, not to Python.
BARRIER_STACK_LINKS = 48  # The work grows with their square.
START_AMOUNT = 10.0  # Times the largest side. A start that is too small costs more than one too large.
START_PRODUCTS = 200.0  # Times the start's cost, at most. With less, the rows are met too late.
STEP_SHARE = 0.9  # Of the way to the boundary. Going closer blocks the next steps.
CORRECTORS = 3  # Each takes a sixth of an iteration, and a fourth seldom repays that.
CORRECTOR_SHARES = (1.0, 0.8, 0.6, 0.4, 0.2)  # Part of one often allows a longer step than all of it.
BLOCKING_WEIGHT = (
    100.0  # At most, of an inequality that has blocked steps. They are too few to widen the gap.
)
CENTRALITY = 10.0  # A product within this factor of its target is left alone.
INVESTMENT_WEIGHT = 30.0  # A scenario, on an investment's bounds. It saves a fifth of the iterations.
FREE_REACH = 3.0  # Times its value. A farther bound on a free column costs the factorisation its digits.
REFINED_RESIDUAL = 1e-8  # Well within a row's tolerance.
CHOLESKY_SHIFTS = (1e-15, 1e-13, 1e-11, 1e-8, 1e-5)  # Shares of the diagonal, tried in turn.
LEAST_BAND = 24  # Smaller blocks of the factor cost more in Python than they save.
PIVOT_DEGREE = 10  # A row with more neighbours is eliminated more quickly within the band.
PIVOT_ROUNDS = 5  # Each costs two products a solve.
WIDE_ROWS = 40  # So many rows over many steps stay outside the band.

# The master
STEEP = 8.192e7  # A cut with this slope is worth a whole objective at 1e-4 of a unit.
LARGE_MASTER = 5_000  # From so many entries, its bound costs more than a proximal step.
BOUND_EVERY = 5  # Iterations, for such a master. A run ends two later on average.
AGGREGATED_GAP = 1e-7  # A tighter gap is beyond the aggregated master's round-off.
LIGHT_GROUP = 1e-3  # Below this share of the greatest weight, a group's cost gets its own unit.
FEASIBILITY_CUT_SIZE = 128.0  # Scaled so, the master meets it more closely than a block asks.
SUMS = 16  # Enough for few steps, and few enough for short ones.
AGGREGATE_FROM_GROUPS = 200  # With fewer, the whole master is as quick.
AGGREGATED_STEPS = 300  # After these, the master is solved whole.
AGGREGATED_NODES = 100  # Beyond these, HiGHS's own search is the quicker.
ROUNDS_A_NODE = 1  # Of new rows, before a fractional plan is branched on.
KEPT_ROWS = 40 * SUMS  # The next solve starts from the rows of the last 40 points.

# Subproblems
TINY_SIZE = 300  # Up to so many rows and columns, a solve is mostly overhead.
STACK_SIZE = 5000  # So many in a stack share that overhead, and still solve quickly.
STRENGTHENING_NODES = 200  # Any bound gives a valid cut, so the search may stop early.
REMEMBERED_PLANS = 4  # The master returns to recent plans, and each holds a solution.
RAY_SPREAD = 1e8  # A ray is stretched no further, or its large terms would lose digits.
REUSED_DUALS = 8  # Each costs a product with the matrix.
DONORS = 256  # The search for a like block stays linear in the blocks.
FINGERPRINT_SIZE = 64  # So many sums keep the order of the distances.
FINGERPRINTED_VALUES = 100_000  # A longer series is thinned, to save memory.
MEMORY_FOR_SOLVERS = 0.4  # Solver objects are large and save little.
OVERHEAD_BYTES = 10_000  # The Python objects of a block.
PROBED_TERMS = 4  # Each probe takes two solves, and only short sums gain.
PROBING_WORK = 30_000  # Probes times rows. Beyond this they take longer than the subperiod's solve.
BRANCHED_VARIABLES = 100  # More integer linking variables are rounded, not branched on.
USUAL_COEFFICIENT = 1e3  # A row beyond this, or its inverse, gets a slack in its own units.

# Solving one program
COMFORTABLE = 8192.0  # At this size HiGHS's tolerances lie between any gap and round-off.
SCALING_PASSES = 6  # Geometric scaling has settled by then.
WIDE_COEFFICIENTS = 1e6  # Over such a span, HiGHS's integrality tolerance opens a big-M.
WIDE_COSTS = 1e7  # Over such a span, its dual tolerance hides the least cost.
KEPT_ENTRIES = 1_000_000  # The check of a larger matrix is short beside its solve, and keeps no copy.
LONG_TERM = 1e6  # From this size, what a plan leaves of a row is worked out with more digits.
PENALTY_CAPS = (1e4, 1e7)  # Times the least cost. An unpaid penalty this low gives flatter duals.
PENALTY = 1e6  # A least cost above this is a penalty, and no measure of size.
REFINEMENTS = 10  # Each gains several digits, or none will.
LARGEST_CORRECTION = 1e9  # Of its bounds and costs. HiGHS fails on larger ones.
PROPAGATION_ROUNDS = 20  # Bounds may shrink for ever, by less and less.
LARGE_AMOUNT = 1e6  # With larger amounts HiGHS proves wrong optima, so they are scaled.
SEARCH_WORK = 1_000_000  # Nodes times entries of the matrix, for our own search: a few seconds.
LEAST_ENTRIES = 500  # A smaller program takes as long a node.
DIVE_FROM_ROWS = 2_000  # HiGHS's search of a smaller program is as quick.
DIVE_SHARE = 0.3  # Of the fractional columns, rounded at once.
DIVE_LOSS = 1e-3  # Of the cost. A rounding that loses more is tried with fewer columns.
DIVE_SOLVES = 300  # Five times what a hard week of commitment takes.
REPAIR_NODES = 200  # Each is a whole search by HiGHS.
INTERRUPTIBLE_FROM_ROWS = 20_000  # A callback slows small solves, which end soon without one.

# Stopping a large LP at the gap
EXACT_BELOW_GAP = 1e-7  # The interior-point method would run to its end anyway.
INTERIOR_GAP_SHARE = 0.4  # Of the gap, for the solver. Mending its answer takes some of the rest.
MENDED_SHARE = 0.1  # Of the columns. To solve for more of them again is no small repair.
DUAL_MENDINGS = 20  # Each passes what is wrong with a reduced cost one row further.

# Many ranks
MASTER_ALONE_FROM = 8  # From so many ranks, one fewer for the blocks costs less than waiting for rank 0.
NEAR_THE_END = 4.0  # Times the phase's gap. From there on, the next bound may well end the phase.
IMBALANCE = 0.1  # Blocks move once the busiest rank has so much more work than the mean.
FIRST_BALANCE = 2  # Solves of each block, after its first, before any moves. Each wait is twice the last.
LONGEST_BALANCE = 16  # Up to so many, since the work shifts as the plan does.
MOVES_A_RANK = 2  # At most, each time. A block that moves is compiled again.
PIVOTS_A_SOLVE = 100  # Loading a program and checking its answer take as long as so many pivots.
SPARE_PLANS = 3  # Further plans on the same line say little more.
POSTS_A_RANK = 4  # An asynchronous rank sends its cuts in so many parts.
OPEN_PLANS = 2  # A slow rank may lag by so many. With more, the steps would start from a stale centre.
ROWS_A_RANK = 100_000  # A run spends about as long on so many rows as on a rank's start-up.
SPLIT_WORK = 5  # A row of coupled time takes about so many times as long.
INTEGER_WORK = 100  # And one of integer operation so many.
LIBRARIES_MB = 200.0  # Python, with its libraries and a model.
BROADCAST_FROM = 4  # An input for so many ranks goes to all at once, or rank 0 would hold a copy for each.
LARGEST_MESSAGE = 2**30  # In bytes. MPI counts in 32 bits.
SPOOLED_BYTES = 2**26  # A rank keeps so much of its tables in memory, and the rest in a file.
BASES_EVERY_SECONDS = 600.0  # Gathering them takes about as long as an iteration.

# Waiting
NAPS = (0.02, 0.001)  # A rank sleeps for this share of its wait so far, and at most so many seconds.
CROWDED_NAPS = (0.2, 0.02)  # The same with more ranks than cores, where each look takes time from another.
MIP_GRACE_SECONDS = 2.0  # For a stopped MIP to notice, before it is left behind.
RANK_GRACE_SECONDS = 5.0  # For the other ranks to leave their solvers, before a failure aborts the job.
POLL_SECONDS = 0.05  # A look for failures elsewhere costs a solver's callback a call to MPI.
