#import "ieee.typ": ieee, to-fill

#show: ieee.with(
  title: [RbmSAT: An Anytime MaxSAT Solver \ Built on Sampling],
  // SUBMITTER: replace each to-fill[...] by [your text]. The rules ask for every author, with an affiliation.
  authors: (
    (name: to-fill[Name of the submitter], affiliation: to-fill[Affiliation], email: to-fill[Email address]),
  ),
  abstract: [
    RbmSAT is an anytime solver for weighted and unweighted partial MaxSAT. It shares one CPU between Gibbs
    sampling in a restricted Boltzmann machine, local search and SAT-based search, and checks every model
    against the input before it prints it. Its source is under the Apache License 2.0.
  ],
)

= Introduction

RbmSAT solves weighted and unweighted partial MaxSAT. It started from the method of Warde-Farley et al. @rbmsat, which turns a formula into a restricted Boltzmann machine (RBM) and samples it. Around that sampler it adds a stronger one, local search and SAT-based search. All of them share one pool of models for the whole run. In the Evaluation it uses one CPU and no accelerator, with one configuration for the anytime tracks and one for the exact tracks.

= Processes

A supervisor process reads the formula, owns the output and answers signals. It checks every model against the input, in exact integers, before it prints it. The search runs in a worker process, which the supervisor replaces if it fails. Both are bound to the same CPU. A SAT solver's refutation of the hard clauses is confirmed by a second one on the clauses as given.

= Simplification

The worker propagates hard units, merges duplicate clauses and equivalent literals, fixes pure literals, cancels opposed soft units, and folds relaxation variables back into their soft clauses. Soft clauses that weigh more than the best cost become hard. An encoding whose variables have arbitrary numbers is renumbered by its structure.

= Samplers

== Block Gibbs

Each clause is a pretrained OR gate: a small RBM whose free energy is lower on satisfying inputs. The product of the gates is sampled by alternating between all hidden units and all variables. Prioritized unit propagation @propagation repairs the best chains from time to time. The gates are fitted to the OR function alone; no instance is used in training.

== Collapsed Gibbs

Summing the hidden units out leaves the same distribution, which can be sampled one variable at a time for any clause length and weight. A vector kernel moves 32 chains at once, one bit of a word each. Hard clauses carry a penalty near the cost of their cheapest repair.

== Structured Formulas

On encodings, one flip breaks a one-hot group or a definition. The solver therefore recovers both from the clauses. It samples only the decisions, with one categorical draw for a group, and evaluates the definitions that a move has changed. A move that breaks a hard clause goes on with further decisions until it is repaired.

== Temperatures

Both samplers anneal in rounds of doubling length, and resample the population towards its better chains (population annealing). Stints of parallel tempering on an adaptive ladder lie between the rounds. The range of temperatures is measured on the instance: a round starts where the chains stop forgetting their past.

= Local Search

Clause weighting follows NuWLS @nuwls and SPB-MaxSAT @spb, mostly with their parameter values. It restarts in turn from the best model and from what the soft clauses prefer. On sparse Ising models, spins of low degree are eliminated, and a genetic search merges spins on which several good states agree.

= SAT-Based Search

Models are improved by a CDCL solver of our own. It has the cost as a built-in constraint, backtracks chronologically, and keeps fixed literals on its trail between calls. Its phases follow TORC @torc. The other SAT solvers come from PySAT @pysat: MiniSat @minisat, CaDiCaL @cadical and Glucose @glucose.

- For a first model, our solver tries several orders and phases. CaDiCaL and a probSAT walk join in when these fail.
- Large neighbourhood search fixes most of one class of literals, such as the values of one-hot groups, and solves the rest under the cost limit. A bandit picks the class and the shape of the free part. Moves at an equal cost, as in Polosat @polosat, let the model drift. In a stall it takes worse models, up to a rising margin.
- Simulated annealing moves from model to model. A move takes unassigned variables to keep their present values, so it decides only in clauses that have become false, and costs only what it changes.
- A second copy of our solver keeps a falling cost limit, with the phases of the best model.

= Proofs

Three provers start from the best cost so far, and trade cores and fixed literals. The first is stratified OLL @oll on CaDiCaL, with at-most-one groups, core minimisation and exhaustion, shared totalizers and hardening. The second gives cliques and cores to HiGHS. Its dual solutions are rounded and checked in integers, so that no proof rests on floating point. The third is branch and bound with clause learning @maxcdcl, for small dense formulas. In the exact tracks they get nearly all the time, which they divide by the pace of their bounds.

= Scheduling

Each search has a prior that depends on the structure of the formula. Its share of the CPU is that prior, raised up to elevenfold by its recent gain for each second. Where nearly every variable has a soft clause of its own and the clauses form no circuit, the priors favour collapsed Gibbs. Otherwise they favour the SAT-based searches and the structured sampler. Finished models are combined with the best one by partition crossover. Nothing in the solver recognises a particular instance.

= Earlier Code

RbmSAT is not derived from another solver's source: the methods above were implemented anew. It builds on JAX, NumPy, nanobind, psutil, xopen, webencodings, tqdm and PySAT with its three solvers, and on HiGHS.

= Use of Generative AI

Generative AI (Anthropic's Claude models) wrote all the source code, tests and documents of RbmSAT, including this description, and ran the experiments that set its parameters. People changed none of the code. No language model is used at run time.

#bibliography("references.bib")
