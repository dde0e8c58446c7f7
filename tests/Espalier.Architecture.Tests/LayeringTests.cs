using Espalier.Architecture.Tests.Samples.Lower;

namespace Espalier.Architecture.Tests;

/// <summary>Shows that the check of the layers can fail, on sample types that use a higher layer.</summary>
public class LayeringTests
{
    private const string Assembly = "Espalier.Architecture.Tests";
    private const string Samples = $"{Assembly}.Samples";

    [Theory]
    [InlineData(typeof(ByProperty))]
    [InlineData(typeof(ByTypeArgument))]
    [InlineData(typeof(ByStaticCall))]
    [InlineData(typeof(InLambda))]
    [InlineData(typeof(InAsyncMethod))]
    [InlineData(typeof(InAsyncLambda))]
    [InlineData(typeof(InIterator))]
    public void A_use_of_a_higher_layer_is_found(Type user) => Assert.Contains(
        $"{user.FullName} uses {Samples}.Upper.Target",
        Layering.ByNamespace(Assembly, Samples).Violations("Lower", "Upper"));

    [Fact]
    public void The_same_uses_are_allowed_when_the_layers_are_the_other_way_round() =>
        Assert.Empty(Layering.ByNamespace(Assembly, Samples).Violations("Upper", "Lower"));
}
