"""Failure rates that are too low to sample, measured by splitting over the squeezing.

A *shot* is one run of a test. It is a tree of *blocks*, each made by a factory from lower blocks
and from standard normal numbers of its own. Those numbers fix the shot at every squeezing, so we
can ask whether a shot that fails at one squeezing also fails at the next.

A *chain* holds a population of failing shots. It collects them where failures are common, and then
repeats four things:

1. Carry the shots to a little more squeezing, and count the share that still fails.
2. Copy those up to the full population.
3. *Mix* them by random changes, until they are a fair sample of the failures there.
4. Carry them back, and count the share that fails at the old squeezing too.

Both shares count the shots that fail at both squeezings, so the new rate is the old one times the
first share over the second.

A factory accepts a try whose error score is below a *cut*, which is set at each squeezing so that
the factory keeps its share. A block that the new cut refuses is swapped for one that only the new
cut accepts. With a bank, a try is accepted with the chance that too few of its rivals beat it. The
rivals are known only from a sample, so a bank with fewer than four spare tries is refused.

A chain picks its own steps, and the rate between two of them is interpolated. It gives only the
upper bound from its last good squeezing, with a `reason`, in these cases.

- It has not mixed: copies of one shot still survive or die together.
- The chains disagree: ln(rate) scatters between them by more than 1.5.
- Fewer than four shots failed at both ends of a step.
- It has missed a kind of failure: ordinary shots, each with one number made large, fail more often
  than the chain allows.
- The rate is below 1e-30, or a cut below 1e-33, where float32 is near its end.

Above level 0, mixed shots stay a little too like those that survived the step, so too many fail on
the way back. Every chain errs alike, and a larger population does not mend that. The allowance for
this bias is added to the upper end when results are read, so it reaches older files too.

Read the modules in this order:

- `curve` is the way in. It runs one chain, and gives its rates at the squeezings asked for.
- `_chain` holds the loop above, and stops it when its rates can no longer be trusted.
- `_block_store` holds the blocks at one squeezing, and what each factory accepts there.
  `_banks` gives that rule for a factory with a bank.
- `_criterion` says which shots fail.
- `_step` carries shots between two squeezings, for 1 and 4.
- `_mixer` does 3. `_proposals` lists its changes, and `_influence` helps to aim them.
- `_missed_failures` looks for kinds of failure that the population lacks.
- `_compiler` turns each factory and the test into a `Stage`, whose program works out a block from
  its numbers and inputs. `_assembler` writes the programs, and `_interpreter` runs them,
  with the vector operations of `_vectors`.

benchmarks/rare.md gives the method's checks.
"""
