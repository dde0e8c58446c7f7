using MathNet.Numerics;
using MathNet.Numerics.LinearAlgebra;
using MathNet.Numerics.LinearAlgebra.Double;
using MathNet.Numerics.LinearAlgebra.Double.Solvers;
using MathNet.Numerics.LinearAlgebra.Solvers;

namespace Espalier.Simulation.Petri;

/// <summary>Solves the balance equations of an irreducible Markov chain in continuous time.</summary>
internal static class MarkovChain
{
    private const int MaxDenseStates = 300;
    private const int MaxRounds = 10;
    private const int IterationsInRound = 1000;
    private const int GuessingSweeps = 20;
    private const double SoughtResidual = 2e-13;
    private const double SoughtImbalance = 1e-13;
    private const double MaxImbalance = 1e-11;

    /// <param name="rates">For each state, the rate to each other state.</param>
    public static double[] Solve((int To, double Rate)[][] rates)
    {
        if (rates.Length == 1)
        {
            return [1];
        }

        // The unknowns are the flows out of the states, so rates of any size give coefficients between 0 and 1.
        var leaving = Array.ConvertAll(rates, row => row.Sum(step => step.Rate));
        var balance = rates.SelectMany((row, from) => row
            .Select(step => (Row: step.To, Column: from, Value: -step.Rate / leaving[from]))
            .Append((Row: from, Column: from, Value: 1.0))).ToList();
        var matrix = SparseMatrix.OfIndexed(rates.Length, rates.Length, balance);
        var flows = rates.Length <= MaxDenseStates ? Directly(matrix) : Iteratively(matrix, balance);
        if (!(Imbalance(matrix, flows) <= MaxImbalance))
        {
            throw new PetriNetException($"the balance equations of the net's {rates.Length:N0} states do not converge");
        }

        return flows.MapIndexed((state, flow) => Math.Max(flow, 0) / leaving[state]).Normalize(1).ToArray();
    }

    /// <summary>One equation follows from the others, and gives its place to "the flows add up to 1".</summary>
    private static Vector<double> Directly(SparseMatrix balance)
    {
        var matrix = DenseMatrix.OfMatrix(balance);
        matrix.SetRow(0, DenseVector.Create(matrix.ColumnCount, 1));
        return matrix.LU().Solve(Unit(matrix.RowCount, 0));
    }

    /// <summary>
    /// Improves a rough guess in rounds. Each starts the method afresh, which gets it past a breakdown.
    /// </summary>
    private static Vector<double> Iteratively(SparseMatrix matrix, List<(int Row, int Column, double Value)> balance)
    {
        var best = Guess(matrix);
        for (var round = 0; round < MaxRounds && Imbalance(matrix, best) > SoughtImbalance; round++)
        {
            var next = Improve(balance, best);
            if (!(Imbalance(matrix, next) < Imbalance(matrix, best)))
            {
                break;
            }

            best = next.Sum() < 0 ? -next : next;
        }

        return best;
    }

    /// <summary>
    /// Iterates with an incomplete LU factorisation, which finds the busiest states however far they are from the
    /// initial one.
    /// </summary>
    private static Vector<double> Guess(SparseMatrix balance)
    {
        // The equations are singular, and have factors only once the diagonal is raised slightly.
        var factors = new MILU0Preconditioner(false);
        var leaking = balance.Clone();
        leaking.SetDiagonal(balance.Diagonal() + 1e-9);
        factors.Initialize(leaking);
        Vector<double> flows = DenseVector.Create(balance.RowCount, 1);
        var excess = new DenseVector(balance.RowCount);
        for (var sweep = 0; sweep < GuessingSweeps; sweep++)
        {
            factors.Approximate(balance * flows, excess);
            flows -= 0.9 * excess;
        }

        return flows;
    }

    /// <summary>
    /// A row of ones would spoil the sparse factors, so one state's flow is fixed at 1 instead. It is the busiest,
    /// since beside a rare state the others' flows would overflow.
    /// </summary>
    private static Vector<double> Improve(List<(int Row, int Column, double Value)> balance, Vector<double> guess)
    {
        var (size, fixedState) = (guess.Count, guess.AbsoluteMaximumIndex());
        var equations = SparseMatrix.OfIndexed(
            size, size, balance.Where(entry => entry.Row != fixedState || entry.Column == fixedState));
        var flows = guess / guess[fixedState];

        // The library's own criteria take slow norms, and cost more than the method.
        var until = new Iterator<double>(new DelegateStopCriterion<double>((iteration, _, _, residual) =>
            iteration < IterationsInRound && Math.Sqrt(residual.DotProduct(residual)) > SoughtResidual
                ? IterationStatus.Continue
                : IterationStatus.Converged));
        try
        {
            new BiCgStab().Solve(equations, Unit(size, fixedState), flows, until, new MILU0Preconditioner(false));
        }
        catch (NumericalBreakdownException)
        {
            // The method also breaks down when it lands on the exact answer. The caller checks the balance.
        }

        return flows;
    }

    private static double Imbalance(SparseMatrix balance, Vector<double> flows) =>
        (balance * flows).L1Norm() / flows.L1Norm();

    private static DenseVector Unit(int size, int one) => DenseVector.Create(size, index => index == one ? 1 : 0);
}
