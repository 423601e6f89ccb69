"""Times PETSc and SciPy on one thread. Reads one JSON request per line, and answers likewise."""
import glob
import json
import os
import sys
import time

os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1")
sys.path += glob.glob("/usr/lib/petscdir/*/*-real/lib/python3/dist-packages")

import numpy as np
import scipy
import scipy.io
import scipy.sparse.linalg as linalg
from petsc4py import PETSc


def seconds(work):
    started = time.perf_counter()
    work()
    return time.perf_counter() - started


class Peers:
    def versions(self):
        return f"PETSc {'.'.join(map(str, PETSc.Sys.getVersion()))}, SciPy {scipy.__version__}"

    def load(self, folder):
        self.folder = folder
        kinds = dict(values=float, colIdx=np.int32, rowPtr=np.int32, b=float)
        values, columns, starts, self.b = (np.fromfile(f"{folder}/{name}", kind) for name, kind in kinds.items())
        self.A = scipy.sparse.csr_matrix((values, columns, starts))
        self.matrix = PETSc.Mat().createAIJ(self.A.shape, csr=(starts, columns, values))

    def petsc(self, method, preconditioner="none", steps=10000, rtol=0):
        b = PETSc.Vec().createWithArray(self.b)
        x = b.duplicate()
        solver = PETSc.KSP().create()
        solver.setOperators(self.matrix)
        solver.setType({"bicgstab": "bcgs"}.get(method, method))
        solver.getPC().setType(preconditioner)
        solver.setNormType(PETSc.KSP.NormType.UNPRECONDITIONED)
        solver.setTolerances(rtol=rtol, atol=0, divtol=1e300, max_it=steps)
        elapsed = seconds(lambda: solver.solve(b, x))
        solver.destroy()
        return self.outcome(elapsed, x.array)

    def scipy(self, method, steps):
        # SciPy counts GMRES in cycles.
        limit = dict(restart=30, maxiter=max(1, steps // 30)) if method == "gmres" else dict(maxiter=steps)
        tolerance = "tol" if tuple(map(int, scipy.__version__.split(".")[:2])) < (1, 12) else "rtol"
        started = time.perf_counter()
        x, _ = getattr(linalg, method)(self.A, self.b, atol=0, **limit, **{tolerance: 1e-300})
        return self.outcome(time.perf_counter() - started, x)

    def inverse(self, peer):
        if peer == "superlu":
            return linalg.splu(self.A.tocsc()).solve
        solver = PETSc.KSP().create()
        solver.setOperators(self.matrix)
        solver.setType("cg" if peer == "hypre" else "preonly")
        solver.getPC().setType("hypre" if peer == "hypre" else "cholesky")
        if peer == "hypre":
            solver.setNormType(PETSc.KSP.NormType.UNPRECONDITIONED)
            solver.setTolerances(rtol=1e-8)
        else:
            solver.getPC().setFactorSolverType(peer)

        def apply(b):
            x = self.matrix.createVecRight()
            solver.solve(PETSc.Vec().createWithArray(np.array(b)), x)
            return x.array.copy()

        return apply

    def answers(self, peer):
        started = time.perf_counter()
        apply = self.inverse(peer)
        apply(self.b)
        first = time.perf_counter() - started
        return dict(first=1000 * first, next=1000 * min(seconds(lambda: apply(self.b)) for _ in range(2)))

    def refactor(self, repeats):
        A, started = self.A.tocsc(), time.process_time()
        for _ in range(repeats):
            linalg.splu(A).solve(self.b)
        return 1e6 * (time.process_time() - started) / repeats

    def modes(self):
        started = time.perf_counter()
        inverse = linalg.LinearOperator(self.A.shape, self.inverse("cholmod"), dtype=float)
        values, _ = linalg.eigsh(self.A, 10, sigma=0, OPinv=inverse, tol=1e-10)
        return dict(milliseconds=1000 * (time.perf_counter() - started), last=max(values))

    def toolkit(self, task):
        A, corners = self.A, np.fromfile(f"{self.folder}/elements", np.int32).reshape(-1, 3)
        entries = np.ones(3 * corners.size)
        places = lambda: (np.repeat(corners, 3, axis=1).ravel(), np.tile(corners, 3).ravel())
        tasks = dict(
            vector=lambda: A @ self.b,
            product=lambda: (A @ A).sort_indices(),
            sum=lambda: A + 2 * A,
            transpose=lambda: A.T.tocsr(),
            assembly=lambda: scipy.sparse.coo_matrix((entries, places())).tocsr(),
        )
        return 1000 * seconds(tasks[task])

    def read(self, path):
        return 1000 * seconds(lambda: scipy.io.mmread(path).tocsr())

    def outcome(self, elapsed, x):
        residual = np.linalg.norm(self.b - self.A @ x) / np.linalg.norm(self.b)
        return dict(milliseconds=1000 * elapsed, residual=float(residual))


peers = Peers()
for line in sys.stdin:
    name, arguments = json.loads(line)
    print(json.dumps(getattr(peers, name)(**arguments)), flush=True)
