using ArchUnitNET.Domain;
using ArchUnitNET.Loader;

namespace Espalier.Architecture.Tests;

/// <summary>An order of namespaces, in which each may use only those before it.</summary>
/// <param name="root">The namespace that holds the layers. Its own types are above them all.</param>
/// <param name="layers">The namespaces directly under the root, lowest first.</param>
internal sealed class Layering(string root, string[] layers)
{
    /// <summary>Every use of a higher layer in an assembly's compiled code, as "user uses used".</summary>
    public List<string> Violations(string assemblyName)
    {
        var types = new ArchLoader().LoadAssembly(System.Reflection.Assembly.Load(assemblyName)).Build().Types;
        var violations =
            from type in types
            from dependency in type.Dependencies
            from used in WithArguments(dependency.Target, dependency.TargetGenericArguments)
            where LevelOf(used) > LevelOf(type)
            select $"{type.FullName} uses {used.FullName}";
        return [.. violations.Distinct().Order()];
    }

    private static IEnumerable<IType> WithArguments(IType type, IEnumerable<GenericArgument> arguments) =>
        arguments.SelectMany(argument => WithArguments(argument.Type, argument.GenericArguments)).Prepend(type);

    /// <returns>Null for a type parameter, and for a type outside the root namespace.</returns>
    private int? LevelOf(IType type)
    {
        // ArchUnitNET can attribute a type parameter to an unrelated generic method that has one of the same name.
        var name = $"{type.Namespace?.FullName}.";
        if (type is GenericParameter || !name.StartsWith($"{root}.", StringComparison.Ordinal))
        {
            return null;
        }

        var level = Array.IndexOf(layers, name[(root.Length + 1)..].Split('.')[0]);
        return level < 0 ? layers.Length : level;
    }
}
