namespace Espalier.Fuzz;

/// <summary>The inputs that fuzzing has kept, and damaged copies of any input.</summary>
internal static class Corpus
{
    public static List<byte[]> Read(string path) => [.. File.ReadLines(path).Select(Convert.FromHexString)];

    /// <summary>The input cut at every length, and with a few bytes changed at random.</summary>
    public static IEnumerable<byte[]> Damage(byte[] input, Random random)
    {
        for (var length = 0; length < Math.Min(input.Length, 300); length++)
        {
            yield return input[..length];
            byte[] garbled = [.. input];
            garbled[length] = (byte)random.Next(256);
            garbled[random.Next(garbled.Length)] ^= (byte)(1 << random.Next(8));
            yield return garbled;
        }
    }
}
