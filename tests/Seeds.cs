using Xunit.Sdk;

namespace Espalier;

/// <summary>Runs a property under fixed seeds, and names the one that breaks it.</summary>
internal static class Seeds
{
    public static void Each(int count, Action<int> property)
    {
        for (var seed = 1; seed <= count; seed++)
        {
            try
            {
                property(seed);
            }
            catch (Exception failure)
            {
                throw new XunitException($"Seed {seed} fails.", failure);
            }
        }
    }
}
