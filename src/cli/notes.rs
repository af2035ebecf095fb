//! What follows the flags in the help of each command.

pub const SWEEP: &str = "\
Each parameter takes 3, 1,2,5, lin:A:B:COUNT or log:A:B:COUNT. A sweep covers their product.
With no parameter it draws a default map. With no --out it writes JOB.csv and JOB.png here.

Examples:
  cryptrod sweep growth --k log:1:1e4:128 --phi log:0.1:10:128
  cryptrod sweep homeostasis --stability --k log:100:5000:64 --phi lin:0:1.5:64 --out map.zarr
  cryptrod sweep homeostasis --delay lin:0:1:21 --stiffness '1 - soft*W' --param soft=lin:0:0.8:17
  cryptrod sweep development --phi lin:0:0.2:9 --shed-rate log:0.05:1:9
  cryptrod sweep recovery --l 4 --injury-to lin:0.05:0.5:10 --injury-factor 0,0.5";

pub const SOLVE: &str = "\
The profile goes to standard output unless --out is given, and the point's results to standard error.

Examples:
  cryptrod solve homeostasis --l 4 --out crypt.csv && cryptrod plot crypt.csv
  cryptrod solve homeostasis --delay 0.1 --stiffness '1 - 0.5*exp(-(s/0.5)^2)' --out soft.csv
  cryptrod solve development --t 30 --frames 61 --out growing.csv
  cryptrod plot growing.csv --out growing.gif
  cryptrod solve recovery --l 4 --injury-to 0.2 --t 10 --frames 61 --out healing.csv";

pub const BRANCH: &str = "\
Example:
  cryptrod branch --vary l --from 1.025 --to 7 --out branch.csv && cryptrod plot branch.csv";

pub const BOUNDARY: &str = "\
Give exactly two parameters a range. Their grid is searched for the boundary, so a finer one finds smaller pieces.

Example:
  cryptrod boundary hopf --k log:100:5000:16 --phi lin:0:1.5:16 --out hopf.csv
  cryptrod plot homeostasis.csv --overlay hopf.csv --out map.png";

pub const EVOLVE: &str = "\
This always runs on the reference path, so it is a check on the kernels' stability verdicts.

Examples:
  cryptrod evolve --l 4 --perturb 0.01 --t 20 --out recovery.csv && cryptrod plot recovery.csv
  cryptrod evolve --k 2000 --phi 0.2 --t 20 --animation oscillation.gif --out oscillation.csv
  cryptrod evolve --l 4 --injury 0:0.5 --injury-duration 2 --t 40 --out injury.csv";

pub const HISTORY: &str = "\
The flow must be outward everywhere: past a stagnation point the closed forms do not hold.

Examples:
  cryptrod history --l 7 --out cells.csv && cryptrod plot cells.csv
  cryptrod history --l 7 --times 0,1,2 --out material.csv";

pub const VERIFY: &str = "\
A result records its expressions, signal and tolerance. The study flags are for tables that have lost them.
Exits with 1 if a row is off.";

pub const PLOT: &str = "\
The kind of picture follows from the result's columns.

Examples:
  cryptrod plot map.zarr --slice l=7 --color depth --out depth.png
  cryptrod plot map.zarr --color realistic --overlay hopf.csv --out realistic.svg";

pub const SPECTRUM: &str = "\
Example:
  cryptrod spectrum --k 2000 --phi 0.2 --count 4";

pub const UNITS: &str = "\
The output is a study file for --config.

Example:
  cryptrod units --cell-height 20 --crypt-size 100";
