using Espalier.Simulation;

namespace Espalier.Control.Tests;

public class RehearsalTests
{
    [Theory]
    [MemberData(nameof(DeliveryTests.AllAlgorithms), MemberType = typeof(DeliveryTests))]
    public void The_rehearsal_gets_as_far_as_a_repaired_stream(string algorithm) =>
        Assert.True(Rehearsal.Play(algorithm));
}
